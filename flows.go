package auth

import (
	"context"
	"slices"

	"github.com/lintel-auth/auth/autherr"
	"github.com/lintel-auth/auth/internal/kit"
	"github.com/lintel-auth/auth/sender"
	"github.com/lintel-auth/auth/token"
)

// flows is feature.Flows, which documents its methods.
type flows struct{ a *Auth }

func (f flows) Read(ctx context.Context, c *token.Claims) (*kit.User, error) {
	return f.a.Account(c).user(ctx)
}

func (f flows) Inspect(ctx context.Context, c *token.Claims) (context.Context, kit.SignedIn, error) {
	return f.a.Account(c).inspect(ctx)
}

func (f flows) Administer(ctx context.Context, c *token.Claims, permission string) (context.Context, *kit.User, error) {
	ctx, by, err := f.a.Users().As(c).authorize(ctx, permission, grave)
	return ctx, by.user, err
}

func (f flows) Open(ctx context.Context, c *token.Claims) (context.Context, kit.SignedIn, error) {
	return f.a.Account(c).open(ctx)
}

func (f flows) OpenSensitive(ctx context.Context, c *token.Claims) (context.Context, kit.SignedIn, error) {
	return f.a.Account(c).openSensitive(ctx)
}

func (f flows) ChangeSelf(ctx context.Context, me kit.SignedIn, e kit.Event, change func(*kit.User) error) (*kit.User, error) {
	return f.a.changeSelf(ctx, me, e, change)
}

func (f flows) RemoveWayIn(ctx context.Context, c *token.Claims, kind, id string) error {
	return f.a.Account(c).removeWay(ctx, kind, id)
}

func (f flows) KeepAdministrator(ctx context.Context, u *kit.User) error {
	return f.a.keepAdministrator(ctx, u)
}

func (f flows) Gate(ctx context.Context, d Device, u *kit.User, spend kit.Spend, methods ...string) (*Tokens, error) {
	p := d.proof(u, methods...)
	p.Spend = spend
	return f.a.gate(ctx, p)
}

func (f flows) Refuse(ctx context.Context, u *kit.User, method string, refusal error) error {
	return f.a.refuseProof(ctx, u, method, refusal)
}

func (f flows) LimitStart(ctx context.Context, purpose string) error {
	return f.a.kit.Limiter.Allow(ctx, f.a.ipKey(ctx, purpose), f.a.cfg.rules.startIP)
}

func (f flows) Offers() kit.Offers {
	c, box := f.a.cfg, f.a.cfg.outbox
	return kit.Offers{
		AppName: c.Messages.AppName, Locale: c.Messages.DefaultLocale, Policy: c.Policy, SignUp: !c.DisableRegistration,
		RememberMe: c.Sessions.RememberMe > 0,
		Mail:       box.Has(sender.ChannelEmail), SMS: box.Has(sender.ChannelSMS), WhatsApp: box.Has(sender.ChannelWhatsApp),
		MagicLink: c.Passwordless.MagicLink, EmailCode: c.Passwordless.EmailCode, PhoneCode: c.Passwordless.PhoneCode,
		MailFactor: box.Has(sender.ChannelEmail) && !c.MFA.NoEmailCodes,
	}
}

func (f flows) Public(u *kit.User) *User { return f.a.publicUser(u) }

func (f flows) Notify(ctx context.Context, u *kit.User, kind string, facts map[string]string) error {
	return f.a.notify(ctx, u, kind, facts)
}

func (f flows) CheckTenantMFA(s *kit.Session, role string) error {
	if f.a.tenantNeedsMFA(role) && !slices.Contains(s.Methods, kit.MethodMFA) {
		return autherr.ErrMFARequired
	}
	return nil
}

func (f flows) Invite(ctx context.Context, i kit.Invitation, issue func(context.Context) error) error {
	return f.a.invite(ctx, i, issue)
}
