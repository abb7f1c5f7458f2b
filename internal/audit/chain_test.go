package audit_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/lintel-auth/auth"
	"github.com/lintel-auth/auth/autherr"
	. "github.com/lintel-auth/auth/internal/testkit/rig"
)

// chained adds n events and returns the chain's end.
func chained(r *Rig, n int) auth.Checkpoint {
	for i := range n {
		Must(0, r.Audit().Record(r.From("203.0.113.9"), auth.NewEvent{Type: "app.n", Details: map[string]string{"n": fmt.Sprint(i)}}))
	}
	Must(0, r.Audit().Flush(r.Ctx))
	return Must(r.Audit().Checkpoint(r.Ctx))
}

func sql(r *Rig, statements string) { Must(r.Backend.Pool.Exec(r.Ctx, statements)) }

func TestVerificationNamesTheFirstEntryThatWasTamperedWith(t *testing.T) {
	t.Parallel()
	r := New(t, Postgres(t))
	chained(r, 8)
	sql(r, `CREATE TABLE good_events AS TABLE lintel.events; CREATE TABLE good_marks AS TABLE lintel.marks`)
	Equal(t, Verdict(r, ""), "intact 8")

	const set, drop = `UPDATE lintel.events SET `, `DELETE FROM lintel.events WHERE position `
	for tampering, want := range map[string]string{
		set + `type = 'app.m' WHERE position IN (3, 6)`:        "edited 3",
		set + `failed = true WHERE position = 4`:               "edited 4",
		set + `at = at + '1 microsecond' WHERE position = 4`:   "edited 4",
		set + `details = '{}' WHERE position = 8`:              "edited 8",
		set + `client = NULL WHERE position = 1`:               "edited 1",
		set + `personal = 'x' WHERE position = 1`:              "edited 1",
		set + `realm = 'x' WHERE position = 2`:                 "edited 2",
		set + `user_id = gen_random_uuid() WHERE position = 2`: "edited 2",
		set + `actor_id = 'x' WHERE position = 2`:              "edited 2",
		set + `tenant_id = 'x' WHERE position = 2`:             "edited 2",
		set + `session_id = 'x' WHERE position = 2`:            "edited 2",
		set + `id = gen_random_uuid() WHERE position = 2`:      "edited 2",
		drop + `= 5`:  "removed 5",
		drop + `<= 2`: "removed 1",
		drop + `>= 7`: "removed 7",
		drop + `= 5; ` + set + `position = 5 WHERE position = 6`: "reordered 5",
		`DELETE FROM lintel.marks`:                               "rewritten 1",
		`UPDATE lintel.marks SET value = '{"format":1}'`:         "rewritten 0",
		set + `position = -position WHERE position IN (3, 4); ` + set + `position = 7 + position WHERE position < 0`: "reordered 3",
	} {
		sql(r, tampering)
		if got := Verdict(r, ""); got != want {
			t.Errorf("%s: got %q, want %q", tampering, got, want)
		}
		restore(r)
	}
}

func restore(r *Rig) {
	sql(r, `DELETE FROM lintel.events; INSERT INTO lintel.events OVERRIDING SYSTEM VALUE TABLE good_events;
		DELETE FROM lintel.marks; INSERT INTO lintel.marks TABLE good_marks`)
}

func TestOnlyACheckpointShowsThatAnOlderCopyWasPutBack(t *testing.T) {
	t.Parallel()
	r := New(t, Postgres(t))
	early := chained(r, 3)
	sql(r, `CREATE TABLE good_events AS TABLE lintel.events; CREATE TABLE good_marks AS TABLE lintel.marks`)
	late := chained(r, 2)
	Equal(t, Verdict(r, early)+", "+Verdict(r, late), "intact 5, intact 5")

	restore(r)
	Equal(t, Verdict(r, "")+", "+Verdict(r, late), "intact 3, removed 4")
	chained(r, 4)
	Equal(t, Verdict(r, early)+", "+Verdict(r, late), "intact 7, rewritten 5")

	for _, bad := range []auth.Checkpoint{"5", "lc1:5:zz", "lc1:5:abcd", "lc1:-1:", late + "0"} {
		Is(t, Err(r.Audit().Verify(r.Ctx, bad)), autherr.ErrInvalidField)
	}
}

func TestAnEventEditedBeforeItIsChainedStillShows(t *testing.T) {
	t.Parallel()
	r := New(t, Postgres(t))
	r.SignUp(Email)
	sql(r, `UPDATE lintel.events SET failed = true WHERE type = 'login'`)
	chained(r, 1)
	Equal(t, Verdict(r, ""), "edited 2")
}

func TestNodesThatChainTogetherLeaveNoGap(t *testing.T) {
	EachStore(t, func(t *testing.T, b Backend) {
		r := New(t, b)
		nodes := []*Rig{r, r.Node(), r.Node()}
		Outcomes(t, Race(12, func(i int) error {
			chained(nodes[i%3], 5)
			return nil
		}), map[string]int{"": 12})
		Equal(t, Verdict(r, ""), "intact 60")
	})
}

func TestRetentionKeepsTheRestVerifiable(t *testing.T) {
	EachStore(t, func(t *testing.T, b Backend) {
		r := New(t, b, func(c *auth.Config) { c.Audit.Retention = 10 * Day })
		old := chained(r, 4)
		r.Clock.Advance(6 * Day)
		chained(r, 3)
		r.Clock.Advance(4*Day + time.Second)
		Is(t, r.Sweep(r.Ctx), nil)
		Equal(t, len(r.Events()), 3)
		Equal(t, Verdict(r, "")+", "+Verdict(r, old), "intact 3, intact 3")

		r.Clock.Advance(10 * Day)
		Is(t, r.Sweep(r.Ctx), nil)
		Equal(t, Verdict(r, old), "intact 0")
		chained(r, 1)
		Equal(t, Verdict(r, old), "intact 1")
	})
}

func TestRetentionDoesNotSweepAwayTheEvidence(t *testing.T) {
	t.Parallel()
	r := New(t, Postgres(t), func(c *auth.Config) { c.Audit.Retention = 10 * Day })
	chained(r, 5)
	sql(r, `UPDATE lintel.events SET at = at - interval '1 year' WHERE position <= 2`)
	Is(t, r.Sweep(r.Ctx), autherr.ErrUnavailable)
	Equal(t, Verdict(r, ""), "edited 1")
}

func TestAnOutageIsNoVerdict(t *testing.T) {
	r := New(t, Memory())
	chained(r, 2)
	r.Faults.Break("Log.Read")
	Is(t, Err(r.Audit().Verify(r.Ctx, "")), autherr.ErrUnavailable)
}
