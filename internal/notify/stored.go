package notify

import (
	"context"
	"crypto/rand"
	"errors"
	"strings"
	"time"

	"github.com/lintel-auth/auth/autherr"
	"github.com/lintel-auth/auth/internal/caller"
	"github.com/lintel-auth/auth/internal/outbox"
	"github.com/lintel-auth/auth/internal/seal"
	"github.com/lintel-auth/auth/internal/vault"
	"github.com/lintel-auth/auth/sender"
	"github.com/lintel-auth/auth/store"
)

// No one waits for a notice or an invitation, so no one would ask again for one that was
// lost. Each is stored as a job with the change that causes it, and deleted once it is sent.
const (
	jobNotice     = "notice:" // and a suffix of its own, since a user may have several
	jobInvitation = "invitation"

	// noticeLife is how long a notice is tried for.
	noticeLife = 72 * time.Hour
)

// storedMessage is the stored format of such a job's data. Fields may be added.
type storedMessage struct {
	Format int       `json:"format"`
	Until  time.Time `json:"until"`
	outbox.Message
}

// Notify stores a notice in the transaction that ctx carries, and mails it after the commit.
// Each sort has its own limit, so that a thief cannot drown out the one that matters.
func (n *Notifier) Notify(ctx context.Context, u *vault.User, kind string, facts map[string]string) error {
	if u.Email == "" || !n.DB.Outbox.Has(sender.ChannelEmail) {
		return nil
	}
	key := n.DB.CounterKey("notice", kind, facts["change"], u.ID)
	if err := n.DB.Limiter.Allow(ctx, key, n.PerRecipient); errors.Is(err, autherr.ErrRateLimited) {
		n.DB.Log.WarnContext(ctx, "lintel: a message was not sent", "kind", kind, "user_id", u.ID, "error", err)
		return nil
	}
	job := store.Job{UserID: u.ID, Realm: u.Realm, Kind: jobNotice + rand.Text()[:10]}
	return n.keep(ctx, job, u.Box, noticeLife, addressed(ctx, u, outbox.Message{Kind: kind, To: u.Email, Facts: facts}))
}

// NotifyFactor tells the user that a second factor has changed.
func (n *Notifier) NotifyFactor(ctx context.Context, u *vault.User, change string) error {
	return n.Notify(ctx, u, "factor_changed", map[string]string{"change": change})
}

// Invite runs issue, which stores the invitation, and keeps its mail in the same transaction.
func (n *Notifier) Invite(ctx context.Context, i Invitation, issue vault.Spend) error {
	d := Delivery{Channel: sender.ChannelEmail, To: i.To, Purpose: PurposeInvitation, Life: i.Lifetime, By: i.From, TenantID: i.TenantID}
	var link string
	d.Prepare = func() (err error) {
		link, err = n.URL(ctx, "invitation", i.Token)
		return vault.Outage(err)
	}
	_, err := n.Deliver(ctx, d, issue.Then(func(ctx context.Context) error {
		known, err := n.DB.Holder(ctx, vault.At(vault.Email, i.To))
		if err != nil {
			return err
		}
		job := store.Job{UserID: i.ID, Realm: caller.Realm(ctx), Kind: jobInvitation}
		box, err := n.messageBox(ctx, job)
		if err != nil {
			return err
		}
		m := outbox.Message{Kind: "invitation", To: i.To, Link: link, Lifetime: i.Lifetime, Facts: i.Facts}
		return n.keep(ctx, job, box, i.Lifetime, addressed(ctx, known, m))
	}))
	return err
}

// messageBox returns a key that goes with the user or the invitation, or then store.ErrNotFound.
func (n *Notifier) messageBox(ctx context.Context, job store.Job) (none seal.Box, _ error) {
	if job.Kind == jobInvitation {
		r, err := n.DB.Store.Invitations.Get(ctx, job.UserID, n.DB.Now())
		return seal.NewBox(n.DB.Keys.Seal.MAC("message", r.ID, r.Proof)), err
	}
	u, err := n.DB.User(ctx, job.Realm, job.UserID)
	if err != nil {
		return none, err
	}
	return u.Box, nil
}

func (n *Notifier) keep(ctx context.Context, job store.Job, box seal.Box, life time.Duration, m outbox.Message) (err error) {
	job.DueAt = n.DB.Now().Add(vault.JobRetry)
	if job.Data, err = seal.JSON(box, storedMessage{1, n.DB.Now().Add(life), m}, "message", job.Kind); err == nil {
		err = n.DB.Store.Jobs.Put(ctx, job)
	}
	if err == nil {
		n.DB.AfterCommit(ctx, func(context.Context) { n.queue(job, m) })
	}
	return vault.Outage(err)
}

// queue sends a stored message, whose job no node will claim for a while.
func (n *Notifier) queue(job store.Job, m outbox.Message) {
	m.Done = func(over bool) {
		var err error
		if ctx := context.Background(); over {
			err = n.DB.Store.Jobs.Delete(ctx, job.UserID, job.Kind)
		} else {
			job.DueAt = n.DB.Now() // this node is closing, and another need not wait
			err = n.DB.Store.Jobs.Put(ctx, job)
		}
		if err != nil {
			n.DB.Log.Warn("lintel: a stored message was not updated, and may be late or sent twice", "kind", m.Kind, "error", err)
		}
	}
	n.DB.Outbox.Send(m)
}

// Resend queues a stored message again.
func (n *Notifier) Resend(ctx context.Context, job store.Job) error {
	if job.Kind == jobInvitation && n.DB.Store.Invitations == nil {
		return vault.ErrNotHere
	}
	var stored storedMessage
	box, err := n.messageBox(ctx, job)
	if err == nil {
		stored, err = seal.OpenJSON[storedMessage](box, job.Data, "message", job.Kind)
	}
	switch {
	case errors.Is(err, store.ErrNotFound), err == nil && !n.DB.Now().Before(stored.Until):
		return n.DB.Store.Jobs.Delete(ctx, job.UserID, job.Kind)
	case err != nil:
		return err
	case !n.DB.Outbox.Has(sender.ChannelEmail):
		return vault.ErrNotHere
	case !n.DB.Outbox.Full(sender.ChannelEmail):
		n.queue(job, stored.Message)
	}
	return nil
}

// IsJob reports whether a job of this kind is for [Notifier.Resend].
func IsJob(kind string) bool { return kind == jobInvitation || strings.HasPrefix(kind, jobNotice) }

// Invitation is the message that invites someone to a tenant.
type Invitation struct {
	// From is nil for the host.
	From                    *vault.User
	ID, TenantID, To, Token string
	Lifetime                time.Duration
	Facts                   map[string]string
}
