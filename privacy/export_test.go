package privacy_test

import (
	"context"
	"encoding/csv"
	"encoding/json"
	"errors"
	"io"
	"maps"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/lintel-auth/auth"
	"github.com/lintel-auth/auth/autherr"
	"github.com/lintel-auth/auth/internal/core"
	. "github.com/lintel-auth/auth/internal/testkit/rig"
	"github.com/lintel-auth/auth/privacy"
	"github.com/lintel-auth/auth/tenant"
)

func exporting(hook func(context.Context, *auth.User, *privacy.Writer) error) change {
	return func(c *privacy.Config) { c.Export = hook }
}

func TestAnExportHoldsAllButSecretsAndOtherPeople(t *testing.T) {
	EachStore(t, func(t *testing.T, b Backend) {
		r := New(t, b)
		mount(r, exporting(func(_ context.Context, u *auth.User, w *privacy.Writer) error {
			return w.Add("invoices", JSON{"for": u.ID})
		}))
		Must(tenant.New(r.Auth, tenant.Config{}))
		me := Must(r.Register(r.From("203.0.113.9"), auth.Registration{
			Email: Email, Password: Password, FullName: "Mira V", TenantName: "Acme", Consents: auth.Consents{answer("terms", true)},
		})).Tokens
		id, app := me.User.ID, r.Enrol(me)
		admin := r.SignUp("root@example.test").User.ID
		for i := range 250 {
			Is(t, r.Audit().Record(r.From("198.51.100.7"), auth.NewEvent{Type: "app.seen", UserID: id, ActorID: admin, Failed: i%2 == 0}), nil)
		}
		Is(t, r.Audit().Record(r.Ctx, auth.NewEvent{Type: "app.wrote", UserID: admin, ActorID: id, Personal: map[string]string{"note": "root's own"}}), nil)

		me = Must(r.Renew(me))
		reply := r.HTTP().Bearer(me).Call("GET /gdpr/export", nil).Want(200)
		Equal(t, reply.Header.Get("Content-Disposition"), `attachment; filename="export.json"`)
		Equal(t, reply.Header.Get("Cache-Control"), "no-store")
		sections := Decode[map[string][]JSON](reply)
		Equal(t, strings.Join(slices.Sorted(maps.Keys(sections)), " "), "consents events invoices privacy profile security sessions tenants")
		Equal(t, sections["profile"][0]["full_name"], any("Mira V"))
		Equal(t, sections["tenants"][0]["name"], any("Acme"))
		Equal(t, sections["consents"][0]["ip_address"], any("203.0.113.9"))
		Equal(t, sections["invoices"][0]["for"], any(id))
		Equal(t, len(sections["events"]), len(r.Events())-2) // but for root's sign-up and sign-in

		stored := Must(core.Of(r.Auth).User(r.Ctx, "", id))
		for _, absent := range []string{
			app.Secret, app.BackupCodes[0], stored.MFA.BackupCodes[0], stored.PasswordHash, me.RefreshToken, "198.51.100.7", "root@", "root's own",
		} {
			if strings.Contains(reply.Text, absent) {
				t.Errorf("the export holds %q", absent)
			}
		}
	})
}

func TestWhatAUserTypedStaysTextInTheCSV(t *testing.T) {
	r := New(t, Memory())
	p, me := mount(r), r.SignUp(Email)
	typed := map[string]string{
		"=SUM(A1)": "'=SUM(A1)", "+1": "'+1", "-1": "'-1", "@a": "'@a", " =1": " '=1", "\t=1": "\t'=1", "＝1": "'＝1",
		"a;=1": "a;'=1", "a\n=1": "a\n'=1", `"=1`: `"'=1`, `a,"b"`: `a,"b"`, "Anne-Marie": "Anne-Marie", "é": "é",
	}
	for text, want := range typed {
		Must(r.As(me).UpdateProfile(r.Ctx, auth.Profile{FullName: new("=SUM(A1)"), Metadata: Must(json.Marshal(JSON{"k": text}))}))
		var out strings.Builder
		Is(t, p.For(me.User.ID).Export(r.Ctx, &out, privacy.CSV), nil)
		cells := map[string]string{}
		for _, row := range Must(csv.NewReader(strings.NewReader(strings.TrimPrefix(out.String(), "\ufeff"))).ReadAll()) {
			cells[row[0]+" "+row[2]] = row[3]
		}
		Equal(t, cells["profile full_name"], "'=SUM(A1)")
		Equal(t, cells["profile metadata.k"], want)
	}
	reply := r.HTTP().Bearer(me).Call("GET /gdpr/export?format=csv", nil).Want(200)
	Equal(t, reply.Header.Get("Content-Type"), "text/csv; charset=utf-8")
}

func TestExportsAreSensitiveLimitedAndAudited(t *testing.T) {
	r := New(t, Memory())
	mount(r, func(c *privacy.Config) { c.ExportsPerHour = 2 })
	client := r.HTTP().Bearer(r.SignUp(Email))
	client.Call("GET /gdpr/export?format=xml", nil).Want(422, "VALIDATION_FAILED")
	for _, status := range []int{200, 200, 429} {
		client.Call("GET /gdpr/export", nil).Want(status)
	}
	r.Clock.Advance(11 * time.Minute)
	client.Call("GET /gdpr/export", nil).Want(403, "REAUTH_REQUIRED")
	Equal(t, len(r.Events("user.exported")), 2)
	Equal(t, r.Stats().Exports, 2)
}

func TestAnExportThatFailsMidwayDoesNotLookWhole(t *testing.T) {
	r := New(t, Memory())
	size := 1
	mount(r, exporting(func(_ context.Context, _ *auth.User, w *privacy.Writer) error {
		return errors.Join(w.Add("files", strings.Repeat("x", size)), errors.New("the host's database is down"))
	}))
	me := r.SignUp(Email)
	r.HTTP().Bearer(me).Call("GET /gdpr/export", nil).Want(503)

	size = 1 << 20
	request := Must(http.NewRequestWithContext(r.Ctx, http.MethodGet, r.URL()+"/api/v1/auth/gdpr/export?format=csv", nil))
	request.Header.Set("Authorization", "Bearer "+me.AccessToken)
	reply, err := http.DefaultClient.Do(request)
	Is(t, err, nil)
	defer reply.Body.Close()
	Is(t, Err(io.ReadAll(reply.Body)), io.ErrUnexpectedEOF)
}

func TestAHostCannotWriteIntoLintelsSections(t *testing.T) {
	r := New(t, Memory())
	p := mount(r, exporting(func(_ context.Context, _ *auth.User, w *privacy.Writer) error { return w.Add("profile", 1) }))
	Is(t, p.For(r.SignUp(Email).User.ID).Export(r.Ctx, io.Discard, ""), autherr.ErrUnavailable)
}
