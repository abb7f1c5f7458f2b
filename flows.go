package auth

import (
	"context"
	"slices"
	"time"

	"github.com/lintel-auth/auth/autherr"
	"github.com/lintel-auth/auth/internal/kit"
	"github.com/lintel-auth/auth/internal/outbox"
	"github.com/lintel-auth/auth/sender"
	"github.com/lintel-auth/auth/token"
)

// flows is feature.Flows, which documents its methods.
type flows struct{ a *Auth }

func (f flows) Read(ctx context.Context, c *token.Claims) (*kit.User, error) {
	return f.a.Account(c).user(ctx)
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

func (f flows) ChangeCredentials(ctx context.Context, me kit.SignedIn, e kit.Event, change func(*kit.User) error) (*kit.User, error) {
	return f.a.changeCredentials(ctx, me, e, change)
}

func (f flows) CheckWayIn(u *kit.User) error { return f.a.checkWayIn(u) }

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
		Mail: box.Has(sender.ChannelEmail), SMS: box.Has(sender.ChannelSMS), WhatsApp: box.Has(sender.ChannelWhatsApp),
		MagicLink: c.Passwordless.MagicLink, EmailCode: c.Passwordless.EmailCode, PhoneCode: c.Passwordless.PhoneCode,
		MailFactor: box.Has(sender.ChannelEmail) && !c.MFA.NoEmailCodes,
	}
}

func (f flows) Public(u *kit.User) *User { return f.a.publicUser(u) }

func (f flows) Notify(ctx context.Context, u *kit.User, kind string, facts map[string]string) {
	f.a.notify(ctx, u, kind, facts)
}

func (f flows) CheckTenantMFA(s *kit.Session, role string) error {
	if f.a.tenantNeedsMFA(role) && !slices.Contains(s.Methods, kit.MethodMFA) {
		return autherr.ErrMFARequired
	}
	return nil
}

func (f flows) Invite(ctx context.Context, to, tenantID string, life time.Duration, issue func() (string, map[string]string, error)) error {
	a := f.a
	d := delivery{channel: sender.ChannelEmail, to: to, purpose: "invitation " + tenantID, life: life}
	_, err := a.deliver(ctx, d, func() error {
		known, err := a.findUser(ctx, address{kit.Email, to})
		if err != nil {
			return err
		}
		raw, facts, err := issue()
		if err != nil {
			return err
		}
		link, err := a.cfg.link(ctx, MessageLink{Realm: realmOf(ctx), Kind: "invitation", Token: raw})
		if err != nil {
			return kit.Outage(err)
		}
		a.post(ctx, known, outbox.Message{Kind: "invitation", To: to, Link: link, Lifetime: life, Facts: facts})
		return nil
	})
	return err
}
