package auth

import (
	"cmp"
	"context"
	"time"

	"github.com/lintel-auth/auth/internal/caller"
	"github.com/lintel-auth/auth/internal/kit"
	"github.com/lintel-auth/auth/internal/outbox"
	"github.com/lintel-auth/auth/sender"
)

// Sent answers a request for a link or a code. It is the same whether or not the
// address has an account, and so whether or not anything was sent.
type Sent struct {
	// ExpiresIn is how many seconds the link or code works.
	ExpiresIn int `json:"expires_in"`
	// ResendAfter is how many seconds must pass before another is asked for.
	ResendAfter int `json:"resend_after"`
}

// addressed returns m in the language of u, if there is one, or else of the request.
func addressed(ctx context.Context, u *kit.User, m outbox.Message) outbox.Message {
	client := caller.From(ctx)
	m.Realm, m.Locales = client.Realm, []string{client.Language}
	if u != nil {
		m.Realm, m.Name, m.Locales = u.Realm, u.FullName, []string{u.Locale, client.Language}
	}
	m.Channel = cmp.Or(m.Channel, sender.ChannelEmail)
	return m
}

// post queues a link or a code once the transaction has committed. It is not stored, since
// whoever waits for it can ask again.
func (a *Auth) post(ctx context.Context, u *kit.User, m outbox.Message) {
	a.kit.AfterCommit(ctx, func(ctx context.Context) { a.cfg.outbox.Send(addressed(ctx, u, m)) })
}

// linkKind ties a ticket's purpose to its message and its page.
type linkKind struct {
	purpose, template, page string
	life                    time.Duration
}

// newLink issues a link to t's address, and returns the message that carries it.
func (a *Auth) newLink(ctx context.Context, k linkKind, t kit.Ticket, u *kit.User) (outbox.Message, error) {
	t.Purpose = k.purpose
	raw, err := a.kit.IssueTicket(ctx, t.For(u), k.life)
	if err != nil {
		return outbox.Message{}, err
	}
	link, err := a.cfg.link(ctx, MessageLink{Realm: realmOf(ctx), Kind: k.page, Token: raw})
	return outbox.Message{Kind: k.template, To: t.Address, Link: link, Lifetime: k.life}, kit.Outage(err)
}

// requestLink answers a stranger's request for a link. It does the same work for
// every address, and sends only if wanted says so.
func (a *Auth) requestLink(ctx context.Context, k linkKind, email string, wanted func(*kit.User) bool) (*Sent, error) {
	var v kit.Violations
	v.Require("email", email)
	email = v.Parse("email", email, a.parser(kit.Email))
	if err := v.Err(); err != nil {
		return nil, err
	}
	var u *kit.User
	var m outbox.Message
	d := delivery{channel: sender.ChannelEmail, to: email, purpose: k.purpose, life: k.life, reserved: true}
	d.prepare = func() (err error) {
		if u, err = a.findUser(ctx, address{kit.Email, email}); err == nil {
			m, err = a.newLink(ctx, k, kit.Ticket{Address: email}, u)
		}
		return err
	}
	return a.deliver(ctx, d, func(ctx context.Context) error {
		if wanted(u) {
			a.post(ctx, u, m)
		}
		return a.kit.Record(ctx, kit.Event{Type: "link.requested", User: u, Details: map[string]string{"purpose": k.purpose}})
	})
}

// sendCode issues a code under t's purpose and scope, and sends it if wanted.
func (a *Auth) sendCode(ctx context.Context, d delivery, t kit.Ticket, u *kit.User, wanted bool) error {
	code, err := a.kit.IssueCode(ctx, t.For(u), a.cfg.Codes.Digits, d.life)
	if err == nil && wanted {
		a.post(ctx, u, outbox.Message{Kind: "code", Channel: d.channel, To: d.to, Code: code, Lifetime: d.life})
	}
	return err
}

// sendOwnCode sends a code to an address of a user who has passed a factor.
func (a *Auth) sendOwnCode(ctx context.Context, u *kit.User, channel sender.Channel, t kit.Ticket) (*Sent, error) {
	d := delivery{channel: channel, to: u.Identifier(kindOf(channel)), purpose: t.Purpose, life: a.cfg.Codes.Code, by: u}
	return a.deliver(ctx, d, func(ctx context.Context) error { return a.sendCode(ctx, d, t, u, true) })
}

func kindOf(channel sender.Channel) kit.Kind {
	if channel == sender.ChannelEmail {
		return kit.Email
	}
	return kit.Phone
}

func methodOf(kind kit.Kind) string {
	if kind == kit.Email {
		return kit.MethodEmail
	}
	return kit.MethodSMS
}

// sendLinkUnasked mails u a link as a side effect, which never fails the call that caused it.
func (a *Auth) sendLinkUnasked(ctx context.Context, k linkKind, u *kit.User) {
	if u.Email == "" || !a.cfg.outbox.Has(sender.ChannelEmail) {
		return
	}
	a.kit.AfterCommit(ctx, func(ctx context.Context) {
		var m outbox.Message
		err := a.kit.Limiter.Allow(ctx, a.counterKey("notice", k.template, u.ID), a.cfg.rules.sendRecipient)
		if err == nil {
			m, err = a.newLink(ctx, k, kit.Ticket{Address: u.Email}, u)
		}
		if err != nil {
			a.kit.Log.WarnContext(ctx, "lintel: a message was not sent", "kind", k.template, "user_id", u.ID, "error", err)
			return
		}
		a.post(ctx, u, m)
	})
}
