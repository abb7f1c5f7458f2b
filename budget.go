package auth

import (
	"context"
	"errors"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/lintel-auth/auth/autherr"
	"github.com/lintel-auth/auth/internal/kit"
	"github.com/lintel-auth/auth/internal/limit"
	"github.com/lintel-auth/auth/sender"
)

const purposeInvitation = "invitation"

// delivery is a link or a code that someone has asked for.
type delivery struct {
	channel sender.Channel
	to      string
	purpose string
	life    time.Duration
	// by is who asked, if they have passed a factor.
	by *kit.User
	// tenantID is set for an invitation.
	tenantID string
	// reserved lets one more through when the recipient's budget is spent, once in each life.
	reserved bool
	// prepare, if set, runs ahead of the transaction, which must not wait for the host's code.
	prepare func() error
}

// budget is one limit on a delivery. With no key it does not apply.
type budget struct {
	key  string
	rule limit.Rule
}

// budgets are by purpose, so that no flood of one thing holds up another. Once the asker is
// known they are by user, so that neither strangers nor neighbours can use them up.
func (a *Auth) budgets(ctx context.Context, d delivery) (asker []budget, recipient budget) {
	r, kind := &a.cfg.rules, kindOf(d.channel)
	own := d.by != nil && d.by.Holds(kind) && d.by.Identifier(kind) == d.to
	unknown := (d.by == nil && d.tenantID == "") || (d.by != nil && !d.by.Established())
	if unknown {
		asker = append(asker, budget{a.ipKey(ctx, "send "+d.purpose), r.sendIP})
	}
	if d.by != nil {
		rule := r.sendRecipient
		if d.tenantID != "" && unknown {
			rule = r.unverifiedInvitations
		} else if d.tenantID != "" {
			rule = r.invitations
		}
		asker = append(asker, budget{a.askerKey(d.purpose, d.by.ID), rule})
	}
	asker = append(asker, budget{a.cooldownKey(realmOf(ctx), d), r.cooldown})
	if kind == kit.Phone {
		asker = append(asker, budget{a.counterKey("send", strconv.FormatBool(own), "country", callingCode(d.to)), r.sendCountry})
	}
	if !own {
		recipient = budget{a.recipientKey(d), r.sendRecipient}
	}
	return asker, recipient
}

// deliver runs send, in a transaction, within the limits on sending, which it uses up only
// if that commits. They count alike for addresses with and without an account.
func (a *Auth) deliver(ctx context.Context, d delivery, send func(context.Context) error) (_ *Sent, err error) {
	if err := a.checkChannel(d); err != nil {
		return nil, err
	}
	var tries []*limit.Try
	defer func() {
		for _, try := range tries {
			if err != nil {
				try.Refund(ctx)
			}
		}
	}()
	take := func(b budget) error {
		try, err := a.kit.Limiter.Take(ctx, b.key, b.rule)
		if err == nil {
			tries = append(tries, try)
		}
		return err
	}
	asker, recipient := a.budgets(ctx, d)
	for _, b := range asker {
		if err := take(b); err != nil {
			return nil, err
		}
	}
	if err := a.takeRecipient(ctx, d, recipient, take); err != nil {
		return nil, err
	}
	if d.prepare != nil {
		if err := d.prepare(); err != nil {
			return nil, err
		}
	}
	if err := a.kit.Tx(ctx, send); err != nil {
		return nil, err
	}
	return &Sent{ExpiresIn: int(d.life / time.Second), ResendAfter: int(a.cfg.rules.cooldown.Window / time.Second)}, nil
}

// takeRecipient refuses a link or code only while one that was sent earlier still works. So whatever
// strangers ask for, the owner of the address holds one or can get one.
func (a *Auth) takeRecipient(ctx context.Context, d delivery, recipient budget, take func(budget) error) error {
	refusal := take(recipient)
	if !d.reserved || recipient.rule.Count == 0 || errors.Is(refusal, autherr.ErrUnavailable) {
		return refusal
	}
	u, err := a.findUser(ctx, address{kindOf(d.channel), d.to})
	if err == nil {
		// What the account's later history has ended must not stand for one that works.
		key := a.reserveKey(realmOf(ctx), d, u)
		err = take(budget{key, limit.Rule{Count: 1, Window: d.life}})
	}
	if errors.Is(err, autherr.ErrRateLimited) && (refusal == nil || autherr.From(refusal).RetryAfter < autherr.From(err).RetryAfter) {
		return refusal
	}
	return err
}

func (a *Auth) cooldownKey(realm string, d delivery) string {
	return a.counterKey("cooldown", realm, d.purpose, d.tenantID, string(d.channel), d.to)
}

func (a *Auth) reserveKey(realm string, d delivery, u *kit.User) string {
	history := strconv.FormatInt(kit.Ticket{}.For(u).Credentials, 10)
	// What was asked for before there was an account was never sent. Where sign-ups must
	// not tell, though, a new account has the same key as none until it is verified.
	if u != nil && (u.Verified(kindOf(d.channel)) || !a.cfg.RequireVerifiedEmail) {
		history += " held"
	}
	return a.counterKey("reserve", realm, d.purpose, d.to, history)
}

func (a *Auth) askerKey(purpose, userID string) string {
	return a.counterKey("send by", purpose, userID)
}

func (a *Auth) recipientKey(d delivery) string { return a.counterKey("send to", d.purpose, d.to) }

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
