package auth

import (
	"context"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/lintel-auth/auth/autherr"
	"github.com/lintel-auth/auth/internal/caller"
	"github.com/lintel-auth/auth/internal/kit"
	"github.com/lintel-auth/auth/internal/limit"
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

// delivery is a link or a code that someone has asked for.
type delivery struct {
	channel sender.Channel
	to      string
	purpose string
	life    time.Duration
	// member says that a user who has passed a factor asked, for their own address.
	member bool
}

// deliver runs send within the limits on sending, which it uses up only if send
// succeeds. They count alike for addresses with and without an account.
func (a *Auth) deliver(ctx context.Context, d delivery, send func() error) (*Sent, error) {
	if err := a.checkChannel(d); err != nil {
		return nil, err
	}
	rules := &a.cfg.rules
	// Strangers have budgets of their own, so that they cannot use up a member's.
	who, country := "stranger", ""
	if d.member {
		who = "member"
	}
	if d.channel != sender.ChannelEmail {
		country = a.counterKey("send", who, "country", callingCode(d.to))
	}
	var tries []*limit.Try
	for _, l := range []struct {
		key  string
		rule limit.Rule
	}{
		{a.ipKey(ctx, "send "+who), rules.sendIP},
		{a.cooldownKey(realmOf(ctx), d), rules.cooldown},
		{a.recipientKey(d.member, d.to), rules.sendRecipient},
		{country, rules.sendCountry},
	} {
		try, err := a.kit.Limiter.Begin(ctx, l.key, l.rule)
		if err != nil {
			return nil, err
		}
		defer try.Refund(ctx)
		tries = append(tries, try)
	}
	if err := send(); err != nil {
		return nil, err
	}
	for _, try := range tries {
		try.Fail()
	}
	return &Sent{ExpiresIn: int(d.life / time.Second), ResendAfter: int(rules.cooldown.Window / time.Second)}, nil
}

func (a *Auth) cooldownKey(realm string, d delivery) string {
	return a.counterKey("cooldown", realm, d.purpose, string(d.channel), d.to)
}

func (a *Auth) recipientKey(member bool, to string) string {
	return a.counterKey("send", strconv.FormatBool(member), to)
}

func (a *Auth) checkChannel(d delivery) error {
	allowed := a.cfg.Phone.AllowedPrefixes
	switch {
	case !a.cfg.outbox.Has(d.channel):
		return autherr.ErrNotEnabled.WithMessage("Sending by " + string(d.channel) + " is not set up.")
	case d.channel != sender.ChannelEmail && len(allowed) > 0 &&
		!slices.ContainsFunc(allowed, func(prefix string) bool { return strings.HasPrefix(d.to, prefix) }):
		return kit.Invalid("phone", "country", "Codes cannot be sent to this country.")
	case a.cfg.outbox.Full(d.channel):
		return autherr.ErrUnavailable
	}
	return nil
}

// callingCode returns the country code of an E.164 number. The codes are prefix-free.
func callingCode(number string) string {
	const short = " 1 7 20 27 30 31 32 33 34 36 39 40 41 43 44 45 46 47 48 49 51 52 53 54 55 56 57 58 " +
		"60 61 62 63 64 65 66 81 82 84 86 90 91 92 93 94 95 98 "
	digits := strings.TrimPrefix(number, "+")
	for n := 1; n < 3 && n <= len(digits); n++ {
		if strings.Contains(short, " "+digits[:n]+" ") {
			return digits[:n]
		}
	}
	return digits[:min(3, len(digits))]
}

// post queues m in the language of u, if there is one, or else of the request.
func (a *Auth) post(ctx context.Context, u *kit.User, m outbox.Message) {
	client := caller.From(ctx)
	m.Realm, m.Locales = client.Realm, []string{client.Language}
	if u != nil {
		m.Realm, m.Name, m.Locales = u.Realm, u.FullName, []string{u.Locale, client.Language}
	}
	if m.Channel == "" {
		m.Channel = sender.ChannelEmail
	}
	a.cfg.outbox.Send(m)
}

// linkKind ties a ticket's purpose to its message and its page.
type linkKind struct {
	purpose, template, page string
	life                    time.Duration
}

// newLink issues a link for an address and returns the message that carries it.
func (a *Auth) newLink(ctx context.Context, k linkKind, u *kit.User, to string) (outbox.Message, error) {
	raw, err := a.kit.IssueTicket(ctx, kit.Ticket{Purpose: k.purpose, Address: to}.For(u), k.life)
	if err != nil {
		return outbox.Message{}, err
	}
	link, err := a.cfg.link(ctx, MessageLink{Realm: realmOf(ctx), Kind: k.page, Token: raw})
	return outbox.Message{Kind: k.template, To: to, Link: link, Lifetime: k.life}, kit.Outage(err)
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
	return a.deliver(ctx, delivery{channel: sender.ChannelEmail, to: email, purpose: k.purpose, life: k.life}, func() error {
		u, err := a.findUser(ctx, address{kit.Email, email})
		if err != nil {
			return err
		}
		m, err := a.newLink(ctx, k, u, email)
		if err == nil {
			err = a.kit.Record(ctx, kit.Event{Type: "link.requested", User: u, Details: map[string]string{"purpose": k.purpose}})
		}
		if err == nil && wanted(u) {
			a.post(ctx, u, m)
		}
		return err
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
	d := delivery{channel: channel, to: u.Identifier(kindOf(channel)), purpose: t.Purpose, life: a.cfg.Codes.Code, member: true}
	return a.deliver(ctx, d, func() error { return a.sendCode(ctx, d, t, u, true) })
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

// notify mails a user about something that has happened, once it has committed.
func (a *Auth) notify(ctx context.Context, u *kit.User, kind string, facts map[string]string) {
	a.sendUnasked(ctx, u, kind, func(context.Context) (outbox.Message, error) {
		return outbox.Message{Kind: kind, To: u.Email, Facts: facts}, nil
	})
}

// sendUnasked mails u as a side effect, which never fails the call that caused it.
// Each kind has its own limit, so that a thief cannot drown out the notice that matters.
func (a *Auth) sendUnasked(ctx context.Context, u *kit.User, kind string, compose func(context.Context) (outbox.Message, error)) {
	if u.Email == "" || !a.cfg.outbox.Has(sender.ChannelEmail) {
		return
	}
	a.kit.AfterCommit(ctx, func(ctx context.Context) {
		var m outbox.Message
		err := a.kit.Limiter.Allow(ctx, a.counterKey("notice", kind, u.ID), a.cfg.rules.sendRecipient)
		if err == nil {
			m, err = compose(ctx)
		}
		if err != nil {
			a.kit.Log.WarnContext(ctx, "lintel: a message was not sent", "kind", kind, "user_id", u.ID, "error", err)
			return
		}
		a.post(ctx, u, m)
	})
}

func (a *Auth) sendLinkUnasked(ctx context.Context, k linkKind, u *kit.User) {
	a.sendUnasked(ctx, u, k.template, func(ctx context.Context) (outbox.Message, error) { return a.newLink(ctx, k, u, u.Email) })
}
