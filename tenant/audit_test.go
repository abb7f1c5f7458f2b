package tenant_test

import (
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/lintel-auth/auth"
	"github.com/lintel-auth/auth/autherr"
	"github.com/lintel-auth/auth/events"
	. "github.com/lintel-auth/auth/internal/testkit/rig"
	"github.com/lintel-auth/auth/tenant"
)

func TestATenantsLogHasItsOwnEventsFilteredAndPaged(t *testing.T) {
	EachStore(t, func(t *testing.T, b Backend) {
		w := newWorld(t, b, tenant.Config{})
		ada := w.member("ada", "admin")
		other := w.found(ada, "Other")
		w.Clock.Advance(time.Minute)
		Must(ada.Rename(w.Ctx, w.id, "Acme Ltd"))
		Must(ada.Rename(w.Ctx, other, "Other Ltd"))
		Is(t, w.Audit().Record(w.In("abroad"), auth.NewEvent{Type: "app.abroad", TenantID: w.id}), nil)

		c, route := w.HTTP().Bearer(w.renew(ada, other)), "GET /tenants/"+w.id+"/audit?"
		first := Decode[auth.EventList](c.Call(route+"limit=3", nil).Want(200))
		for query, want := range map[string]string{
			"":                           "tenant.updated member.added member.added tenant.created ",
			"limit=1&tenant_id=" + w.id:  "tenant.updated ",
			"cursor=" + first.NextCursor: "tenant.created ",
			"user_id=" + ada.id:          "member.added ",
			"actor_id=" + ada.id:         "tenant.updated ",
			"since=2031-03-04T05:07:00Z": "tenant.updated ",
			"until=2031-03-04T05:07:00Z&action=tenant.created&action=tenant.updated&action=login": "tenant.created ",
		} {
			got := ""
			for _, e := range Decode[auth.EventList](c.Call(route+query, nil).Want(200)).Events {
				Equal(t, e.TenantID, w.id)
				got += e.Type + " "
			}
			Equal(t, got, want)
		}
		c.Call(route+"tenant_id="+other, nil).Want(422)
		c.Call(route+"user_id=junk", nil).Want(422)
		// To the log, no tenant means all of them.
		Is(t, Err(w.host.Events(w.Ctx, "", auth.EventQuery{})), autherr.ErrNotFound)
	})
}

func TestATenantsLogHoldsNoPersonalData(t *testing.T) {
	w := newWorld(t, Memory(), tenant.Config{})
	mira := w.user("mira")
	ctx := auth.WithClient(w.Ctx, auth.Client{IP: netip.MustParseAddr("203.0.113.9"), UserAgent: "MirasPhone"})
	Must(mira.Accept(ctx, w.invite(w.owner.Tenants, Email, "member")))
	Is(t, w.Audit().Record(ctx, auth.NewEvent{
		Type: "app.leave", UserID: mira.id, TenantID: w.id, Details: map[string]string{"days": "3"}, Personal: map[string]string{"reason": "surgery"},
	}), nil)
	Is(t, w.Audit().Flush(w.Ctx), nil)
	whole := Must(w.Audit().List(w.Ctx, auth.EventQuery{TenantID: w.id})).Events[0]
	Equal(t, whole.IP+whole.UserAgent+whole.Personal["reason"], "203.0.113.9MirasPhonesurgery")
	Equal(t, whole.Position > 0, true)

	reply := w.HTTP().Bearer(w.renew(w.owner, "")).Call("GET /tenants/"+w.id+"/audit", nil).Want(200)
	for _, secret := range []string{"203.0.113.9", "MirasPhone", "surgery", Email, mira.tokens.SessionID} {
		if strings.Contains(reply.Text, secret) {
			t.Errorf("the log shows %s", secret)
		}
	}
	seen := Decode[auth.EventList](reply).Events[0]
	Equal(t, seen.ID+seen.UserID+seen.Details["days"]+string(seen.Outcome), whole.ID+mira.id+"3"+string(events.Success))
	Equal(t, seen.Position, 0)
}
