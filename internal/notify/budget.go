package notify

import (
	"context"
	"errors"
	"strconv"
	"strings"
	"time"

	"github.com/lintel-auth/auth/autherr"
	"github.com/lintel-auth/auth/internal/caller"
	"github.com/lintel-auth/auth/internal/limit"
	"github.com/lintel-auth/auth/internal/vault"
	"github.com/lintel-auth/auth/sender"
)

// PurposeInvitation names the budgets of invitations.
const PurposeInvitation = "invitation"

// Delivery is a link or a code that someone has asked for.
type Delivery struct {
	Channel sender.Channel
	To      string
	Purpose string
	Life    time.Duration
	// By is who asked, if they have passed a factor.
	By *vault.User
	// TenantID is set for an invitation.
	TenantID string
	// Reserved lets one more through when the recipient's budget is spent, once in each life.
	Reserved bool
	// Prepare, if set, runs ahead of the transaction, which must not wait for the host's code.
	Prepare func() error
}

// budget is one limit on a delivery. With no key it does not apply.
type budget struct {
	key  string
	rule limit.Rule
}

// budgets are by purpose, so that no flood of one thing holds up another. Once the asker is
// known they are by user, so that neither strangers nor neighbours can use them up.
func (n *Notifier) budgets(ctx context.Context, d Delivery) (asker []budget, recipient budget) {
	kind := vault.KindOf(d.Channel)
	own := d.By != nil && d.By.Holds(kind) && d.By.Identifier(kind) == d.To
	unknown := (d.By == nil && d.TenantID == "") || (d.By != nil && !d.By.Established())
	if unknown {
		asker = append(asker, budget{n.DB.IPKey(ctx, "send "+d.Purpose), n.PerIP})
	}
	if d.By != nil {
		rule := n.PerRecipient
		if d.TenantID != "" && unknown {
			rule = n.UnverifiedInvitations
		} else if d.TenantID != "" {
			rule = n.Invitations
		}
		asker = append(asker, budget{n.AskerKey(d.Purpose, d.By.ID), rule})
	}
	asker = append(asker, budget{n.CooldownKey(caller.Realm(ctx), d), n.Cooldown})
	if kind == vault.Phone {
		asker = append(asker, budget{n.DB.CounterKey("send", strconv.FormatBool(own), "country", callingCode(d.To)), n.PerCountry})
	}
	if !own {
		recipient = budget{n.RecipientKey(d), n.PerRecipient}
	}
	return asker, recipient
}

// Deliver runs send, in a transaction, within the limits on sending, which it uses up only
// if that commits. They count alike for addresses with and without an account.
func (n *Notifier) Deliver(ctx context.Context, d Delivery, send func(context.Context) error) (_ *Sent, err error) {
	if err := n.checkChannel(d); err != nil {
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
		try, err := n.DB.Limiter.Take(ctx, b.key, b.rule)
		if err == nil {
			tries = append(tries, try)
		}
		return err
	}
	asker, recipient := n.budgets(ctx, d)
	for _, b := range asker {
		if err := take(b); err != nil {
			return nil, err
		}
	}
	if err := n.takeRecipient(ctx, d, recipient, take); err != nil {
		return nil, err
	}
	if d.Prepare != nil {
		if err := d.Prepare(); err != nil {
			return nil, err
		}
	}
	if err := n.DB.Tx(ctx, send); err != nil {
		return nil, err
	}
	return &Sent{ExpiresIn: int(d.Life / time.Second), ResendAfter: int(n.Cooldown.Window / time.Second)}, nil
}

// takeRecipient refuses a link or code only while one that was sent earlier still works. So whatever
// strangers ask for, the owner of the address holds one or can get one.
func (n *Notifier) takeRecipient(ctx context.Context, d Delivery, recipient budget, take func(budget) error) error {
	refusal := take(recipient)
	if !d.Reserved || recipient.rule.Count == 0 || errors.Is(refusal, autherr.ErrUnavailable) {
		return refusal
	}
	u, err := n.DB.Holder(ctx, vault.At(vault.KindOf(d.Channel), d.To))
	if err == nil {
		// What the account's later history has ended must not stand for one that works.
		key := n.ReserveKey(caller.Realm(ctx), d, u)
		err = take(budget{key, limit.Rule{Count: 1, Window: d.Life}})
	}
	if errors.Is(err, autherr.ErrRateLimited) && (refusal == nil || autherr.From(refusal).RetryAfter < autherr.From(err).RetryAfter) {
		return refusal
	}
	return err
}

// CooldownKey names the counter that spaces out the same message.
func (n *Notifier) CooldownKey(realm string, d Delivery) string {
	return n.DB.CounterKey("cooldown", realm, d.Purpose, d.TenantID, string(d.Channel), d.To)
}

// ReserveKey names the counter of the one message that outlasts a spent budget.
func (n *Notifier) ReserveKey(realm string, d Delivery, u *vault.User) string {
	history := strconv.FormatInt(vault.Ticket{}.For(u).Credentials, 10)
	// What was asked for before there was an account was never sent. Where sign-ups must
	// not tell, though, a new account has the same key as none until it is verified.
	if u != nil && (u.Verified(vault.KindOf(d.Channel)) || !n.Discreet) {
		history += " held"
	}
	return n.DB.CounterKey("reserve", realm, d.Purpose, d.To, history)
}

// AskerKey names a user's own budget.
func (n *Notifier) AskerKey(purpose, userID string) string {
	return n.DB.CounterKey("send by", purpose, userID)
}

// RecipientKey names an address's budget.
func (n *Notifier) RecipientKey(d Delivery) string {
	return n.DB.CounterKey("send to", d.Purpose, d.To)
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
