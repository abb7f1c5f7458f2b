package prometheus_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/testutil"

	"github.com/lintel-auth/auth"
	"github.com/lintel-auth/auth/autherr"
	"github.com/lintel-auth/auth/events"
	. "github.com/lintel-auth/auth/internal/testkit/rig"
	metrics "github.com/lintel-auth/auth/metrics/prometheus"
	"github.com/lintel-auth/auth/privacy"
)

type node struct {
	*Rig
	t        *testing.T
	registry *prometheus.Registry
}

func start(t *testing.T, b Backend, cfg metrics.Config, options ...Option) node {
	n := node{New(t, b, options...), t, prometheus.NewPedanticRegistry()}
	Is(t, metrics.Register(n.registry, n.Auth, cfg), nil)
	return n
}

// values are by name, or by name and label as in "auth_login_attempts_total success".
type values map[string]float64

const absent = -1

func (n node) scrape() values {
	all := values{}
	for _, family := range Must(n.registry.Gather()) {
		for _, m := range family.GetMetric() {
			name := family.GetName()
			for _, label := range m.GetLabel() {
				name += " " + label.GetValue()
			}
			all[name] = m.GetCounter().GetValue() + m.GetGauge().GetValue()
		}
	}
	return all
}

func (n node) shows(want values) {
	n.t.Helper()
	all := n.scrape()
	for name, value := range want {
		if got, ok := all[name]; ok == (value == absent) || ok && got != value {
			n.t.Errorf("%s: got %v (present: %t), want %v", name, got, ok, value)
		}
	}
}

// publishers adds one that takes every event and one that takes none.
func publishers(c *auth.Config) {
	c.Audit.Publishers = map[string]events.Publisher{
		"quick": events.Subscriber(func(context.Context, events.Event) error { return nil }),
		"stuck": events.Subscriber(func(context.Context, events.Event) error { return errors.New("down") }),
	}
}

func TestCountersFollowWhatUsersDo(t *testing.T) {
	n := start(t, Memory(), metrics.Config{}, Messaging, func(c *auth.Config) { c.Services = map[string]auth.Service{"billing": {}} })
	gdpr := Must(privacy.New(n.Auth, privacy.Config{}))
	tokens := n.SignUp(Email)
	for i := range 4 {
		n.SignUp(fmt.Sprintf("user%d@example.test", i))
	}
	n.SignIn(Email)
	for range 3 {
		tokens = Must(n.Renew(tokens))
	}
	Is(t, Err(n.Refresh(n.Ctx, auth.Refresh{RefreshToken: "wrong"})), autherr.ErrInvalidToken)
	for range 2 {
		Must(n.Services().Issue(n.Ctx, auth.ServiceRequest{Name: "billing"}))
	}
	Is(t, n.Poll(), nil)
	for range 5 {
		Is(t, n.Check(tokens), nil)
	}
	n.shows(values{"auth_token_cache_hits_total": 4, "auth_token_cache_misses_total": 1})
	for range 11 {
		_ = n.Try("user0@example.test", "wrong")
	}
	id := n.Claims(tokens).Subject
	for range 2 {
		Is(t, gdpr.For(id).Export(n.Ctx, io.Discard, privacy.JSON), nil)
	}
	Is(t, n.Users().Delete(n.Ctx, id), nil)
	n.Close() // which waits for the messages
	n.shows(values{
		"auth_registrations_total":                             5,
		"auth_login_attempts_total success":                    6,
		"auth_login_attempts_total failure":                    11,
		"auth_failed_login_attempts_total INVALID_CREDENTIALS": 10,
		"auth_failed_login_attempts_total ACCOUNT_LOCKED":      1,
		"auth_account_lockouts_total":                          1,
		"auth_tokens_issued_total user":                        9,
		"auth_tokens_issued_total service":                     2,
		"auth_token_refresh_total success":                     3,
		"auth_token_refresh_total failure":                     1,
		"auth_data_exports_total":                              2,
		"auth_account_deletions_total":                         1,
		"auth_password_hashes_queued":                          0,
		"auth_messages_total sent":                             float64(n.Stats().MessagesSent),
		"auth_messages_total failed":                           0,
	})
	Equal(t, n.Stats().MessagesSent >= 5, true)
}

func TestEverySeriesIsThereFromTheStartAndPassesTheLinter(t *testing.T) {
	n := start(t, Memory(), metrics.Config{}, publishers)
	before := len(n.scrape())
	for i := range 30 {
		_ = Err(n.Login(n.In(fmt.Sprint("realm", i)), auth.Login{Email: fmt.Sprintf("user%d@example.test", i), Password: "wrong"}))
	}
	n.shows(values{"auth_login_attempts_total failure": 30})
	Equal(t, len(n.scrape()), before)
	Equal(t, fmt.Sprint(Must(testutil.GatherAndLint(n.registry))), "[]")
}

func TestTheManualListsEveryMetric(t *testing.T) {
	manual := string(Must(os.ReadFile("../../docs/metrics.md")))
	manual, _, _ = strings.Cut(manual, "## Alerts")
	families := Must(start(t, Memory(), metrics.Config{}, publishers).registry.Gather())
	Equal(t, strings.Count(manual, "\n| `auth_"), len(families))
	for _, family := range families {
		if !strings.Contains(manual, "\n| `"+family.GetName()+"` |") {
			t.Errorf("%s is not listed", family.GetName())
		}
	}
}

func TestGaugesComeFromTheStore(t *testing.T) {
	EachStore(t, func(t *testing.T, b Backend) {
		n := start(t, b, metrics.Config{ActiveWindow: time.Hour}, publishers)
		other := n.Node()
		other.SignUp("early@example.test")
		n.Clock.Advance(30 * time.Minute)
		other.SignUp(Email)
		other.SignIn(Email)
		Equal(t, other.Audit().Flush(n.Ctx) != nil, true)
		n.await()
		n.shows(values{
			"auth_active_users": 2, "auth_store_up": 1, "auth_registrations_total": 0,
			"auth_publishing_lag_events quick": 0, "auth_publishing_lag_events stuck": float64(len(other.Events())),
		})
		n.Clock.Advance(31 * time.Minute)
		n.await()
		n.shows(values{"auth_active_users": 1})
	})
}

func TestGaugesShowAStall(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		n := start(t, Memory(), metrics.Config{}, publishers)
		spoil := func(mark string) {
			Is(t, n.Backend.Store.Marks.Update(n.Ctx, mark, func([]byte) ([]byte, error) { return []byte("x"), nil }), nil)
			n.Clock.Advance(time.Minute)
		}
		n.SignUp(Email)
		spoil("publisher stuck")
		n.shows(values{
			"auth_audit_chain_wait_seconds": 60, "auth_audit_chain_broken": 0, "auth_publishing_wait_seconds quick": 60,
			"auth_publishing_broken quick": 0, "auth_publishing_lag_events quick": 0,
			"auth_publishing_broken stuck": 1, "auth_publishing_lag_events stuck": absent,
		})
		spoil("chain")
		n.shows(values{"auth_audit_chain_wait_seconds": 120, "auth_audit_chain_broken": 1, "auth_publishing_lag_events quick": absent, "auth_store_up": 1})
	})
}

// await scrapes until the reads are over, since a busy machine can outlast one scrape's wait.
func (n node) await() {
	for start := (time.Time{}); time.Since(start) > time.Second; {
		start = time.Now()
		n.scrape()
	}
}

func TestScrapesShareTheirReads(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		n := start(t, Memory(), metrics.Config{})
		calls := n.Faults.Count()
		reads := func(after time.Duration) string {
			n.Clock.Advance(after)
			Equal(t, Race(20, func(int) error { return Err(n.registry.Gather()) })[""], 20)
			return fmt.Sprint(calls("Marks.Get"), calls("Log.CountUsers"))
		}
		Equal(t, reads(0), "1 1")
		Equal(t, reads(4*time.Second), "1 1")
		Equal(t, reads(time.Second), "2 1")
		Equal(t, reads(55*time.Second), "3 2")
	})
}

func TestAnOutageLeavesOutOnlyWhatIsUnknown(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		n := start(t, Memory(), metrics.Config{}, publishers)
		n.SignUp(Email)
		up := values{"auth_store_up": 1, "auth_active_users": 1, "auth_publishing_lag_events quick": 0}
		n.shows(up)
		n.Faults.Break("")
		for i := range 2 {
			n.Clock.Advance(time.Minute)
			n.shows(values{
				"auth_store_up": 0, "auth_active_users": absent, "auth_publishing_lag_events quick": absent,
				"auth_registrations_total": 1, "auth_revocation_feed_age_seconds": float64(60 + 60*i),
			})
		}
		Equal(t, strings.Count(n.Logs(), "a metric cannot be read"), 2)
		n.Faults.Mend()
		n.Clock.Advance(time.Minute)
		n.shows(up)
	})
}

func TestASlowStoreDoesNotHoldUpAScrape(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		n := start(t, Memory(), metrics.Config{})
		n.SignUp(Email)
		n.Faults.Once("Log.CountUsers", func() { time.Sleep(20 * time.Second) })
		began := time.Now()
		for range 2 {
			n.shows(values{"auth_active_users": absent, "auth_store_up": 1, "auth_registrations_total": 1})
		}
		Equal(t, time.Since(began), 4*time.Second)
		time.Sleep(20 * time.Second)
		n.shows(values{"auth_active_users": 1})

		n.Close()
		n.Clock.Advance(time.Hour)
		began = time.Now()
		n.shows(values{"auth_active_users": absent, "auth_registrations_total": 1})
		Equal(t, time.Since(began), 0)
	})
}

func TestRegisterRefusesMistakes(t *testing.T) {
	n := start(t, Memory(), metrics.Config{})
	_, twice := errors.AsType[prometheus.AlreadyRegisteredError](metrics.Register(n.registry, n.Auth, metrics.Config{}))
	Equal(t, twice, true)
	Equal(t, metrics.Register(nil, n.Auth, metrics.Config{}) != nil, true)
	Equal(t, metrics.Register(prometheus.NewRegistry(), nil, metrics.Config{}) != nil, true)
	Equal(t, metrics.Register(prometheus.NewRegistry(), n.Auth, metrics.Config{ActiveWindow: -1}) != nil, true)

	shared := prometheus.NewPedanticRegistry()
	for _, app := range []string{"shop", "admin"} {
		Is(t, metrics.Register(prometheus.WrapRegistererWith(prometheus.Labels{"app": app}, shared), n.Node().Auth, metrics.Config{}), nil)
	}
	Equal(t, Must(testutil.GatherAndCount(shared, "auth_registrations_total")), 2)
}
