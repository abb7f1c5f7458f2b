package auth

import (
	"context"
	"errors"
	"strings"

	"github.com/lintel-auth/auth/autherr"
	"github.com/lintel-auth/auth/internal/kit"
	"github.com/lintel-auth/auth/rbac"
	"github.com/lintel-auth/auth/store"
)

// An erasure is one transaction that makes the user's data unreadable, and then two jobs.
// Each is stored with the step before it, so a crash loses neither.
const (
	jobClean = "clean" // what lies outside that transaction: Redis and the host
	jobPurge = "purge" // the empty row
)

// Delete erases a user at once. Their sessions end, their record is emptied, the key
// to all their other data is destroyed, and Hooks.Erase is called. Tenants that have no
// one else go too; the last owner of any other is autherr.ErrLastOwner. It is sensitive.
func (us Users) Delete(ctx context.Context, id string) error {
	ctx, by, err := us.authorize(ctx, rbac.UsersDelete, grave)
	if err != nil {
		return err
	}
	u, err := us.a.user(ctx, id)
	if err != nil {
		return err
	}
	return by.inOffice(ctx, func(ctx context.Context) error {
		return us.a.erase(ctx, erasure{user: u, actor: by.user, allowed: by.reaches})
	})
}

// Delete erases the user, as [Users.Delete] does. It needs their password, if they have
// one, and else a recent proof of identity. The last administrator is autherr.ErrLastAdmin.
func (ac Account) Delete(ctx context.Context, password string) error {
	a := ac.a
	ctx, me, err := ac.open(ctx)
	switch {
	case err != nil:
	case me.User.PasswordHash == "":
		err = a.checkRecent(ctx, me)
	case password == "":
		err = kit.Invalid("password", "required", "This field is required.")
	default:
		err = a.confirmPassword(ctx, me.User, password)
	}
	if err != nil {
		return err
	}
	return a.erase(ctx, erasure{user: me.User, actor: me.User, allowed: func(u *kit.User) error {
		if !kit.Live(&u.User, &me.Session.Session, a.kit.Now()) {
			return autherr.ErrInvalidToken
		}
		return nil
	}})
}

type erasure struct {
	user, actor *kit.User
	// allowed is asked first, and again under the user's lock.
	allowed func(*kit.User) error
	// due says that it cannot wait for the user to hand over their tenants.
	due bool
}

func (a *Auth) erase(ctx context.Context, e erasure) error {
	if err := e.allowed(e.user); err != nil {
		return err
	}
	k, id := a.kit, e.user.ID
	return k.Tx(ctx, func(ctx context.Context) error {
		own := e.due || e.actor == e.user
		if own {
			if err := a.keepAdministrator(ctx, e.user); err != nil {
				return err
			}
		}
		if err := k.LeaveTenants(ctx, e.user, e.actor, e.due); err != nil {
			return err
		}
		var traces []byte
		u, err := k.ChangeUser(ctx, e.user.Realm, id, kit.Event{Type: "user.deleted", Actor: e.actor}, func(u *kit.User) error {
			if err := e.allowed(u); err != nil {
				return err
			}
			if own && u.Role != e.user.Role {
				return autherr.ErrConflict.WithMessage("The user's role changed meanwhile. Try again.")
			}
			traces = a.traces(u)
			u.End(kit.Erasure, "")
			return nil
		})
		if err == nil {
			err = a.checkNoTenants(ctx, id)
		}
		if err == nil {
			err = a.anonymize(ctx, id)
		}
		if err != nil {
			return err
		}
		job := store.Job{UserID: id, Realm: u.Realm, Kind: jobClean, DueAt: k.Now().Add(jobRetry), Data: traces}
		if e.due {
			job.DueAt = e.user.EraseAt // the run that is under way takes it up
			return k.Store.Jobs.Put(ctx, job)
		}
		k.AfterCommit(ctx, func(ctx context.Context) {
			if err := a.runJob(ctx, &job); errors.Is(err, errNotHere) {
				job.DueAt = k.Now()
				_ = k.Store.Jobs.Put(ctx, job) // or else it is only later
			} else if err != nil {
				k.Log.WarnContext(ctx, "lintel: an erasure will be finished later", "user_id", id, "error", err)
			}
		})
		return k.Store.Jobs.Put(ctx, job)
	})
}

// checkNoTenants catches a tenant that a user joined before their row was locked.
func (a *Auth) checkNoTenants(ctx context.Context, userID string) error {
	if a.kit.Store.Members == nil {
		return nil
	}
	left, err := a.kit.Members(ctx, store.MemberQuery{UserID: userID})
	if len(left) > 0 {
		return autherr.ErrConflict.WithMessage("The user joined a tenant meanwhile. Try again.")
	}
	return err
}

// anonymize keeps only what the host's foreign keys and the end of sessions need.
func (a *Auth) anonymize(ctx context.Context, id string) error {
	st := a.kit.Store
	err := st.Users.Update(ctx, id, func(r *store.User) error {
		*r = store.User{ID: r.ID, Realm: r.Realm, Disabled: true, Generation: r.Generation, CreatedAt: r.CreatedAt, UpdatedAt: r.UpdatedAt}
		return nil
	})
	if err == nil && st.Attachments != nil {
		err = st.Attachments.DeleteAll(ctx, id, "")
	}
	if err != nil {
		return err
	}
	return st.Jobs.Delete(ctx, id, kit.JobErase)
}

// traces lists the user's links, and the counters and challenges that are named after
// their identifiers. With the secret, such a name would confirm a guess at one.
func (a *Auth) traces(u *kit.User) []byte {
	keys := a.addressKeys(u)
	for _, kind := range []kit.Kind{kit.Email, kit.Username, kit.Phone} {
		if to := u.Identifier(kind); to != "" {
			keys = append(keys, a.unknownLockKey(u.Realm, address{kind, to}), a.recipientKey(delivery{purpose: purposeInvitation, to: to}))
		}
	}
	for _, c := range kit.Credentials {
		if !c.Sent && (!c.Pending || c.Name != kit.PurposePhoneProof) {
			continue
		}
		keys = append(keys, a.kit.TicketKey(u.Realm, c.Name, u.ID))
		for _, to := range []string{u.Email, u.Phone} {
			if to != "" {
				keys = append(keys, a.kit.TicketKey(u.Realm, c.Name, to), a.kit.CodeKey(u.Realm, c.Name, to))
			}
		}
	}
	return []byte(strings.Join(keys, " "))
}

func (a *Auth) purge(ctx context.Context, job store.Job) error {
	return a.kit.Tx(ctx, func(ctx context.Context) error {
		if err := kit.Missing(a.kit.Store.Users.Delete(ctx, job.UserID), nil); err != nil {
			return err
		}
		return a.kit.Store.Jobs.Delete(ctx, job.UserID, jobPurge)
	})
}

var errNotDue = autherr.ErrConflict.WithCause(errors.New("the erasure is not due"))

// eraseDue goes by the user's record, since the request may just have been cancelled.
func (a *Auth) eraseDue(ctx context.Context, job store.Job) error {
	u, err := a.kit.User(ctx, job.Realm, job.UserID)
	if errors.Is(err, store.ErrNotFound) {
		return a.kit.Store.Jobs.Delete(ctx, job.UserID, job.Kind)
	} else if err != nil {
		return err
	}
	if err := a.leaveToOthers(ctx, hookOnDelete); u.InTenants && err != nil {
		return err
	}
	err = a.erase(ctx, erasure{user: u, due: true, allowed: func(u *kit.User) error {
		if u.EraseAt.IsZero() || u.EraseAt.After(a.kit.Now()) {
			return errNotDue
		}
		return nil
	}})
	if !errors.Is(err, errNotDue.Cause) {
		return err
	}
	return a.kit.Tx(ctx, func(ctx context.Context) error {
		u, err := a.kit.UpdateUser(ctx, job.Realm, job.UserID, func(*kit.User) error { return nil })
		if err != nil {
			return err
		}
		return a.kit.ScheduleErasure(ctx, u)
	})
}

func (a *Auth) clean(ctx context.Context, job *store.Job) error {
	st := a.kit.Store
	err := st.Tokens.DeleteAll(ctx, job.UserID, 1<<52, "")
	for key := range strings.FieldsSeq(string(job.Data)) {
		if err == nil {
			err = errors.Join(st.Counters.Clear(ctx, key), st.Challenges.Delete(ctx, key))
		}
	}
	if err != nil {
		return err
	}
	job.Data = nil // the list must not outlast a hook that keeps failing
	next := store.Job{UserID: job.UserID, Realm: job.Realm, Kind: jobClean, DueAt: a.kit.Now().Add(jobRetry)}
	if hook := a.cfg.Hooks.Erase; hook != nil {
		err = errors.Join(st.Jobs.Put(ctx, next), hook(ctx, ErasedUser{ID: job.UserID, Realm: job.Realm}))
	} else {
		err = a.leaveToOthers(ctx, hookErase)
	}
	if err != nil {
		return err
	}
	return a.kit.Tx(ctx, func(ctx context.Context) error {
		if a.cfg.PurgeAfter > 0 {
			next.Kind, next.DueAt = jobPurge, a.kit.Now().Add(a.cfg.PurgeAfter)
			if err := st.Jobs.Put(ctx, next); err != nil {
				return err
			}
		}
		return st.Jobs.Delete(ctx, job.UserID, jobClean)
	})
}
