package tenant_test

import (
	"testing"

	"github.com/lintel-auth/auth"
	"github.com/lintel-auth/auth/autherr"
	. "github.com/lintel-auth/auth/internal/testkit/rig"
	"github.com/lintel-auth/auth/rbac"
	"github.com/lintel-auth/auth/tenant"
)

func TestAnInvitationIsNotAcceptedFromAnAddressThatWasLeftMeanwhile(t *testing.T) {
	w := newWorld(t, Memory(), tenant.Config{})
	ada, link := w.user("ada"), w.invite(w.host, mail("ada"), "member")
	Must(w.As(ada.tokens).ChangeEmail(w.Ctx, mail("new")))
	w.Faults.Once("Tx.InTx", func() { Is(t, w.Recovery().VerifyEmail(w.Ctx, w.Link(mail("new"), "email_change")), nil) })
	Is(t, Err(ada.Accept(w.Ctx, link)), autherr.ErrForbidden)
	w.wantRoster("olga:owner")
}

func TestAnInvitationEndsWithItsRole(t *testing.T) {
	w := newWorld(t, Memory(), tenant.Config{}, withRoles(func(r rbac.Roles) { r["guest"] = r["member"] }))
	link := w.invite(w.host, mail("ada"), "guest")
	later := Must(tenant.New(w.Node(withRoles(func(rbac.Roles) {})).Auth, tenant.Config{}))
	Is(t, Err(later.Preview(w.Ctx, link)), autherr.ErrInvalidLink)
}

func TestASignUpFoundsATenantOrJoinsOneButNotBoth(t *testing.T) {
	w := newWorld(t, Memory(), tenant.Config{})
	both := auth.Registration{Email: mail("ada"), Password: Password, TenantName: "Other", InvitationToken: w.invite(w.host, mail("ada"), "member")}
	Is(t, Err(w.Register(w.Ctx, both)), autherr.ErrInvalidField)
}
