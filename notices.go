package auth

import (
	"context"
	"crypto/rand"
	"errors"
	"time"

	"github.com/lintel-auth/auth/autherr"
	"github.com/lintel-auth/auth/internal/kit"
	"github.com/lintel-auth/auth/internal/outbox"
	"github.com/lintel-auth/auth/internal/seal"
	"github.com/lintel-auth/auth/sender"
	"github.com/lintel-auth/auth/store"
)

// No one waits for a notice or an invitation, so no one would ask again for one that was
// lost. Each is stored as a job with the change that causes it, and deleted once it is sent.
const (
	jobNotice     = "notice:" // and a suffix of its own, since a user may have several
	jobInvitation = "invitation"

	// noticeLife is how long a notice is tried for.
	noticeLife = 3 * day
)

// storedMessage is the stored format of such a job's data. Fields may be added.
type storedMessage struct {
	Format int       `json:"format"`
	Until  time.Time `json:"until"`
	outbox.Message
}

// changeUser is kit.ChangeUser with all that must follow from what has changed, so that no
// flow can forget to tell the user or the host.
func (a *Auth) changeUser(ctx context.Context, realm, id string, e kit.Event, change func(*kit.User) error) (u *kit.User, err error) {
	err = a.kit.Tx(ctx, func(ctx context.Context) error {
		var before kit.User
		u, err = a.kit.ChangeUser(ctx, realm, id, e, func(u *kit.User) error {
			before = *u
			return change(u)
		})
		if err != nil {
			return err
		}
		for _, n := range noticesOf(&before, u, e) {
			if err := a.notify(ctx, n.to, n.kind, n.facts); err != nil {
				return err
			}
		}
		if u.Claimed == before.Claimed {
			return nil
		}
		a.liftAfterCommit(ctx, u, a.mfaLockKey(u.ID)) // the wrong codes were a stranger's
		if hook := a.cfg.Hooks.Claimed; hook != nil {
			return hook(ctx, ClaimInfo{User: a.publicUser(u)})
		}
		return nil
	})
	return u, err
}

type notice struct {
	to    *kit.User
	kind  string
	facts map[string]string
}

func noticesOf(before, after *kit.User, e kit.Event) (notices []notice) {
	add := func(due bool, to *kit.User, kind string, facts map[string]string) {
		if due {
			notices = append(notices, notice{to, kind, facts})
		}
	}
	was, now, kept := &before.MFA, &after.MFA, before.Claimed == after.Claimed
	lostFactor := (was.TOTP != nil && now.TOTP == nil) || (was.Channel != "" && now.Channel == "") || (was.Passkeys && !now.Passkeys)
	lostCodes := len(was.BackupCodes) > 0 && len(now.BackupCodes) == 0
	if e.Type == "mfa.reset" {
		add(true, before, "factor_changed", map[string]string{"change": "reset"})
	} else {
		add(lostFactor || lostCodes, before, "factor_changed", map[string]string{"change": "removed"})
	}
	var review map[string]string
	if after.Review == kit.ReviewReset {
		review = map[string]string{"review": after.Review}
	}
	add(before.PasswordHash != after.PasswordHash && (kept || after.PasswordHash != ""), after, "password_changed", review)
	add(kept && before.Email != after.Email, before, "email_changed", map[string]string{"new_email": after.Email})
	// Whoever asked for the erasure may have had the first notice sent to an address of their own.
	add(before.Email != after.Email && !after.EraseAt.IsZero(), after, "erasure_requested",
		map[string]string{"change": "address", "date": after.EraseAt.Format(time.DateOnly)})
	add(kept && (before.Phone != after.Phone || e.Type == "phone.changed"), after, "phone_changed", nil)
	return notices
}

// notify stores a notice in the transaction that ctx carries, and mails it after the commit.
// Each sort has its own limit, so that a thief cannot drown out the one that matters.
func (a *Auth) notify(ctx context.Context, u *kit.User, kind string, facts map[string]string) error {
	if u.Email == "" || !a.cfg.outbox.Has(sender.ChannelEmail) {
		return nil
	}
	key := a.counterKey("notice", kind, facts["change"], u.ID)
	if err := a.kit.Limiter.Allow(ctx, key, a.cfg.rules.sendRecipient); errors.Is(err, autherr.ErrRateLimited) {
		a.kit.Log.WarnContext(ctx, "lintel: a message was not sent", "kind", kind, "user_id", u.ID, "error", err)
		return nil
	}
	job := store.Job{UserID: u.ID, Realm: u.Realm, Kind: jobNotice + rand.Text()[:10]}
	return a.keep(ctx, job, u.Box, noticeLife, addressed(ctx, u, outbox.Message{Kind: kind, To: u.Email, Facts: facts}))
}

// invite runs issue, which stores the invitation, and keeps its mail in the same transaction.
func (a *Auth) invite(ctx context.Context, i kit.Invitation, issue kit.Spend) error {
	d := delivery{channel: sender.ChannelEmail, to: i.To, purpose: purposeInvitation, life: i.Lifetime, by: i.From, tenantID: i.TenantID}
	var link string
	d.prepare = func() (err error) {
		link, err = a.cfg.link(ctx, MessageLink{Realm: realmOf(ctx), Kind: "invitation", Token: i.Token})
		return kit.Outage(err)
	}
	_, err := a.deliver(ctx, d, issue.Then(func(ctx context.Context) error {
		known, err := a.findUser(ctx, address{kit.Email, i.To})
		if err != nil {
			return err
		}
		job := store.Job{UserID: i.ID, Realm: realmOf(ctx), Kind: jobInvitation}
		box, err := a.messageBox(ctx, job)
		if err != nil {
			return err
		}
		m := outbox.Message{Kind: "invitation", To: i.To, Link: link, Lifetime: i.Lifetime, Facts: i.Facts}
		return a.keep(ctx, job, box, i.Lifetime, addressed(ctx, known, m))
	}))
	return err
}

// messageBox returns a key that goes with the user or the invitation, or then store.ErrNotFound.
func (a *Auth) messageBox(ctx context.Context, job store.Job) (none seal.Box, _ error) {
	if job.Kind == jobInvitation {
		r, err := a.kit.Store.Invitations.Get(ctx, job.UserID, a.kit.Now())
		return seal.NewBox(a.kit.Keys.Seal.MAC("message", r.ID, r.Proof)), err
	}
	u, err := a.kit.User(ctx, job.Realm, job.UserID)
	if err != nil {
		return none, err
	}
	return u.Box, nil
}

func (a *Auth) keep(ctx context.Context, job store.Job, box seal.Box, life time.Duration, m outbox.Message) (err error) {
	job.DueAt = a.kit.Now().Add(jobRetry)
	if job.Data, err = seal.JSON(box, storedMessage{1, a.kit.Now().Add(life), m}, "message", job.Kind); err == nil {
		err = a.kit.Store.Jobs.Put(ctx, job)
	}
	if err == nil {
		a.kit.AfterCommit(ctx, func(context.Context) { a.queue(job, m) })
	}
	return kit.Outage(err)
}

// queue sends a stored message, whose job no node will claim for a while.
func (a *Auth) queue(job store.Job, m outbox.Message) {
	m.Done = func(over bool) {
		var err error
		if ctx := context.Background(); over {
			err = a.kit.Store.Jobs.Delete(ctx, job.UserID, job.Kind)
		} else {
			job.DueAt = a.kit.Now() // this node is closing, and another need not wait
			err = a.kit.Store.Jobs.Put(ctx, job)
		}
		if err != nil {
			a.kit.Log.Warn("lintel: a stored message was not updated, and may be late or sent twice", "kind", m.Kind, "error", err)
		}
	}
	a.cfg.outbox.Send(m)
}

func (a *Auth) resend(ctx context.Context, job store.Job) error {
	if job.Kind == jobInvitation && a.kit.Store.Invitations == nil {
		return errNotHere
	}
	var stored storedMessage
	box, err := a.messageBox(ctx, job)
	if err == nil {
		stored, err = seal.OpenJSON[storedMessage](box, job.Data, "message", job.Kind)
	}
	switch {
	case errors.Is(err, store.ErrNotFound), err == nil && !a.kit.Now().Before(stored.Until):
		return a.kit.Store.Jobs.Delete(ctx, job.UserID, job.Kind)
	case err != nil:
		return err
	case !a.cfg.outbox.Has(sender.ChannelEmail):
		return errNotHere
	case !a.cfg.outbox.Full(sender.ChannelEmail):
		a.queue(job, stored.Message)
	}
	return nil
}
