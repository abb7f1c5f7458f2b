package tenant_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/lintel-auth/auth"
	"github.com/lintel-auth/auth/autherr"
	. "github.com/lintel-auth/auth/internal/testkit/rig"
	"github.com/lintel-auth/auth/tenant"
)

// wantDead tries every use of an invitation to [Email], which has no account.
func (w *world) wantDead(link string) {
	w.t.Helper()
	Is(w.t, Err(w.host.Preview(w.Ctx, link)), autherr.ErrInvalidLink)
	Is(w.t, Err(w.signUpWith(link)), autherr.ErrInvalidLink)
	Is(w.t, Err(w.Users().Find(w.Ctx, auth.Identifier{Email: Email})), autherr.ErrNotFound)
	Is(w.t, Err(w.owner.Accept(w.Ctx, link)), autherr.ErrInvalidLink) // were it live, the address would be wrong
}

// reclaim is how the owner of an address gets the account that has it.
func (w *world) reclaim(email string) *person {
	Must(w.Recovery().RequestReset(w.Ctx, email))
	Is(w.t, w.Recovery().Reset(w.Ctx, auth.PasswordReset{Token: w.Link(email, "reset_password"), NewPassword: Password}), nil)
	return w.person(w.SignIn(email))
}

func TestAnInvitationToAnAccount(t *testing.T) {
	EachStore(t, func(t *testing.T, b Backend) {
		w := newWorld(t, b, tenant.Config{})
		mira := w.person(w.SignUp("Mira@Example.test"))
		reply := w.HTTP().Bearer(w.renew(w.owner, "")).Call("POST /tenants/"+w.id+"/invitations", JSON{"email": " MIRA@example.TEST", "role": "admin"})
		sent, link := Decode[tenant.Invitation](reply.Want(201)), w.Link(Email, "invitation")
		Equal(t, sent, tenant.Invitation{
			ID: sent.ID, TenantID: w.id, Email: Email, Role: "admin", InvitedBy: w.owner.id,
			CreatedAt: w.Clock.Now(), ExpiresAt: w.Clock.Now().Add(7 * 24 * time.Hour),
		})
		stored := fmt.Sprintf("%s", Must(b.Store.Invitations.Get(w.Ctx, sent.ID, w.Clock.Now()))) + w.Logs() + fmt.Sprint(w.Events())
		if secret := link[strings.LastIndex(link, "_"):]; strings.Contains(stored+reply.Text, secret) || strings.Contains(stored, Email) {
			t.Error("the token or the address is readable outside the mail")
		}

		Equal(t, *Must(w.host.Preview(w.Ctx, link)), tenant.Preview{TenantName: "Acme", Email: Email, Role: "admin"})
		Is(t, Err(w.user("other").Accept(w.Ctx, link)), autherr.ErrForbidden)
		Is(t, Err(w.host.Accept(w.Ctx, link)), autherr.ErrNoToken)
		Equal(t, Must(mira.Accept(w.Ctx, " "+link[:20]+"\r\n"+link[20:])).Role, "admin")
		Is(t, w.Check(mira.tokens), autherr.ErrTokenStale)
		c := w.Claims(w.renew(mira, ""))
		Equal(t, fmt.Sprint(c.TenantID, c.TenantRole, c.EmailVerified), w.id+"admintrue")
		Is(t, Err(mira.Accept(w.Ctx, link)), autherr.ErrInvalidLink)
		Is(t, Err(w.offer(w.owner.Tenants, "Mira@example.test", "viewer")), autherr.ErrConflict)
		w.wantRoster("mira:admin olga:owner")
		Equal(t, len(w.invitations()), 0)
	})
}

func TestAnInvitationOpensAClosedRegistrationForItsAddressOnly(t *testing.T) {
	EachStore(t, func(t *testing.T, b Backend) {
		w := newWorld(t, b, tenant.Config{}, func(c *auth.Config) { c.DisableRegistration = true })
		link := w.invite(w.owner.Tenants, Email, "member")
		register := func(r auth.Registration) (*auth.Registered, error) {
			r.Password = Password
			return w.Register(w.Ctx, r)
		}
		Is(t, Err(register(auth.Registration{Email: Email})), autherr.ErrRegistrationClosed)
		Is(t, Err(register(auth.Registration{Email: Email, InvitationToken: "junk", TenantName: "X"})), autherr.ErrRegistrationClosed)
		Is(t, Err(register(auth.Registration{Email: mail("other"), InvitationToken: link})), autherr.ErrInvalidField)
		Is(t, Err(w.Register(w.Ctx, auth.Registration{InvitationToken: link, Password: "weak"})), autherr.ErrWeakPassword)
		Is(t, Err(w.Register(w.In("abroad"), auth.Registration{InvitationToken: link, Password: Password})), autherr.ErrInvalidLink)

		joined := Must(register(auth.Registration{Email: "Mira@Example.test", InvitationToken: link}))
		Equal(t, *joined.Tenant, auth.Membership{ID: w.id, Name: "Acme", Role: "member"})
		c := w.Claims(joined.Tokens)
		Equal(t, fmt.Sprint(c.Role, c.TenantRole, c.EmailVerified), "usermembertrue")
		Equal(t, len(w.Mail(Email, "verify_email")), 0)
		Is(t, Err(w.signUpWith(link)), autherr.ErrInvalidLink)
	})
}

func TestAnInvitationEndsByExpiryRevocationOrReplacement(t *testing.T) {
	EachStore(t, func(t *testing.T, b Backend) {
		w := newWorld(t, b, tenant.Config{InvitationLifetime: time.Hour})
		revoke := w.owner.Invitations(w.id).Revoke
		link := w.invite(w.owner.Tenants, Email, "admin")
		id := w.invitations()[0].ID
		for _, forged := range []string{" ", "li1_", id, "li1_" + id, link[:len(link)-1], link + "A"} {
			w.wantDead(forged)
		}
		w.Clock.Advance(time.Hour - time.Second)
		Must(w.host.Preview(w.Ctx, link))
		w.Clock.Advance(time.Second)
		Equal(t, len(w.invitations()), 0)
		Is(t, revoke(w.Ctx, id), autherr.ErrNotFound)
		w.wantDead(link)

		link = w.invite(w.owner.Tenants, Email, "admin")
		newer := w.invite(w.owner.Tenants, "MIRA@example.test", "viewer")
		Equal(t, len(w.invitations()), 1)
		w.wantDead(link)
		Equal(t, Must(w.host.Preview(w.Ctx, newer)).Role, "viewer")

		id = w.invitations()[0].ID
		Is(t, w.owner.Invitations(w.found(w.owner, "Other")).Revoke(w.Ctx, id), autherr.ErrNotFound)
		Is(t, revoke(w.Ctx, "junk"), autherr.ErrNotFound)
		Is(t, revoke(w.Ctx, id), nil)
		Is(t, revoke(w.Ctx, id), autherr.ErrNotFound)
		w.wantDead(newer)
	})
}

func TestAnInvitationDiesWithItsSendersRights(t *testing.T) {
	for name, c := range map[string]struct {
		role string
		fall func(w *world, id string) error
	}{
		"removed":        {"viewer", func(w *world, id string) error { return w.host.Members(w.id).Remove(w.Ctx, id) }},
		"may not invite": {"viewer", func(w *world, id string) error { return w.host.Members(w.id).SetRole(w.Ctx, id, "member") }},
		"below the role": {"owner", func(w *world, id string) error { return w.host.Members(w.id).SetRole(w.Ctx, id, "admin") }},
		"disabled":       {"viewer", func(w *world, id string) error { return w.Users().Disable(w.Ctx, id) }},
		"deleted":        {"viewer", func(w *world, id string) error { return w.Users().Delete(w.Ctx, id) }},
	} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t, Memory(), tenant.Config{})
			sender := w.member("sender", "owner")
			link := w.invite(sender.Tenants, Email, c.role)
			// Even once the link has been looked up.
			w.Faults.Once("Tx.InTx", func() { Is(t, c.fall(w, sender.id), nil) })
			Is(t, Err(w.signUpWith(link)), autherr.ErrInvalidLink)
			w.wantDead(link)
		})
	}
}

func TestARemovedMemberCannotReturnByAnEarlierInvitation(t *testing.T) {
	EachStore(t, func(t *testing.T, b Backend) {
		w := newWorld(t, b, tenant.Config{})
		link, other := w.invite(w.owner.Tenants, Email, "admin"), w.found(w.owner, "Other")
		Must(w.owner.Invitations(other).Create(w.Ctx, tenant.NewInvitation{Email: Email, Role: "viewer"}))
		mira := w.member("mira", "viewer")
		Is(t, Err(mira.Accept(w.Ctx, link)), autherr.ErrConflict)
		Is(t, w.owner.Members(w.id).Remove(w.Ctx, mira.id), nil)
		Is(t, Err(mira.Accept(w.Ctx, link)), autherr.ErrInvalidLink)
		Equal(t, Must(mira.Accept(w.Ctx, w.Link(Email, "invitation"))).ID, other)
	})
}

func TestSigningUpWithAnothersAddressGivesNoHoldOnTheirInvitations(t *testing.T) {
	w := newWorld(t, Memory(), tenant.Config{})
	link := w.invite(w.owner.Tenants, Email, "admin")
	Is(t, w.As(w.SignUp(Email)).Delete(w.Ctx, Password), nil)
	Equal(t, len(w.invitations()), 1)

	stranger := w.person(w.SignUp(Email))
	Is(t, Err(w.signUpWith(link)), autherr.ErrIdentifierTaken)
	Must(w.reclaim(Email).Accept(w.Ctx, link))
	Is(t, Err(stranger.Get(w.Ctx, w.id)), autherr.ErrInvalidToken)
}

func TestAStrangersInvitationsDieWhenTheAddressesOwnerTakesTheAccount(t *testing.T) {
	w := newWorld(t, Memory(), tenant.Config{})
	stranger := w.person(w.SignUp(mail("ceo")))
	w.id = w.found(stranger, "Planted")
	planted := w.invite(stranger.Tenants, Email, "owner")
	ceo := w.reclaim(mail("ceo"))
	w.wantDead(planted)
	Must(w.signUpWith(w.invite(ceo.Tenants, Email, "viewer")))
}

func TestAnInvitationThatCannotBeSentIsNotStored(t *testing.T) {
	w := newWorld(t, Memory(), tenant.Config{}, Limited)
	for _, bad := range []string{"", "mira", "a@example.test\r\nBcc: b@example.test"} {
		Is(t, Err(w.offer(w.owner.Tenants, bad, "viewer")), autherr.ErrInvalidField)
	}
	link := w.invite(w.owner.Tenants, Email, "viewer")
	Is(t, Err(w.offer(w.owner.Tenants, Email, "admin")), autherr.ErrRateLimited)
	w.Faults.Break("Events.Append")
	Is(t, Err(w.offer(w.owner.Tenants, mail("bob"), "admin")), autherr.ErrUnavailable)
	Is(t, Err(w.signUpWith(link)), autherr.ErrUnavailable)
	w.Faults.Mend()
	Equal(t, len(w.invitations()), 1)
	Equal(t, len(w.Mail(Email, "invitation"))+len(w.Mail(mail("bob"), "invitation")), 1)
	Equal(t, Must(w.signUpWith(link)).Tenant.Role, "viewer")
}
