package importer

import (
	"context"
	"errors"
	"fmt"
	"hash/maphash"
	"strings"

	"github.com/lintel-auth/auth/autherr"
	"github.com/lintel-auth/auth/internal/caller"
	"github.com/lintel-auth/auth/internal/vault"
	"github.com/lintel-auth/auth/store"
)

var (
	// errTaken marks an entry that the store has refused, until the reason is known.
	errTaken = errors.New("taken")
	// errExists marks one that an earlier run imported.
	errExists = errors.New("exists")
)

// writer stores batches, and accounts for every row.
type writer struct {
	core   *vault.DB
	opt    *Options
	runID  string
	hook   func(context.Context, *vault.User) error
	report *Report

	// A dry run remembers here the line that would have taken each index.
	seed  maphash.Seed
	lines map[uint64]int32
}

func newWriter(r *run, report *Report) *writer {
	return &writer{core: r.core.DB, opt: &r.opt, runID: r.id, hook: r.core.Accounts.ImportHook, report: report, seed: maphash.MakeSeed(), lines: map[uint64]int32{}}
}

func (w *writer) write(ctx context.Context, batch []entry) error {
	if !w.opt.DryRun {
		if err := w.store(ctx, batch); err != nil {
			return err
		}
	}
	for i := range batch {
		e := &batch[i]
		if errors.Is(e.err, errTaken) || (w.opt.DryRun && e.err == nil) {
			if err := w.explain(ctx, e); err != nil {
				return err
			}
		}
		w.count(e)
	}
	if w.opt.OnProgress != nil {
		w.opt.OnProgress(*w.report)
	}
	return nil
}

func (w *writer) count(e *entry) {
	r := w.report
	switch r.Rows++; {
	case e.err == nil:
		if r.Imported++; e.user.PasswordHash == "" {
			r.NoPassword++
		}
	case errors.Is(e.err, errExists):
		r.Existing++
	case errors.Is(e.err, errSkip):
		r.Skipped++
	default:
		p := Problem{e.line, strings.ReplaceAll(e.err.Error(), "\n", "; ")}
		if r.Failed++; len(r.Problems) < maxListed {
			r.Problems = append(r.Problems, p)
		}
		if w.opt.OnProblem != nil {
			w.opt.OnProblem(p)
		}
	}
}

// store writes a batch in one transaction. If a row's hook or extras refuse it, the rest
// are written in halves, until it stands alone.
func (w *writer) store(ctx context.Context, batch []entry) error {
	var created map[string]bool
	var good []*entry
	ids := map[string]bool{}
	for i := range batch {
		if e := &batch[i]; e.err == nil && ids[e.user.ID] {
			return w.storeApart(ctx, batch, i)
		} else if e.err == nil {
			good, ids[e.user.ID] = append(good, e), true
		}
	}
	if len(good) == 0 {
		return nil
	}
	err := w.core.Tx(ctx, func(ctx context.Context) (err error) {
		created, err = w.insert(ctx, good)
		return err
	})
	switch {
	case err == nil:
		for _, e := range good {
			if !created[e.user.ID] {
				e.err = errTaken
			}
		}
	case autherr.From(err).Status >= 500:
		return err
	case len(good) == 1:
		good[0].err = errors.New(autherr.From(err).Message)
	default:
		return w.storeApart(ctx, batch, len(batch)/2)
	}
	return nil
}

func (w *writer) storeApart(ctx context.Context, batch []entry, at int) error {
	if err := w.store(ctx, batch[:at]); err != nil {
		return err
	}
	return w.store(ctx, batch[at:])
}

func (w *writer) insert(ctx context.Context, entries []*entry) (map[string]bool, error) {
	users := make([]store.User, len(entries))
	for i, e := range entries {
		users[i] = e.sealed
	}
	ids, err := w.core.CreateUsers(ctx, users)
	if err != nil {
		return nil, err
	}
	created, events := make(map[string]bool, len(ids)), make([]store.Event, 0, len(ids))
	for _, id := range ids {
		created[id] = true
	}
	for _, e := range entries {
		if created[e.user.ID] {
			events = append(events, e.event)
		}
	}
	if err := w.core.AppendEvents(ctx, events); err != nil {
		return nil, err
	}
	for _, e := range entries {
		if created[e.user.ID] && e.extras != nil {
			err = e.extras.save(ctx, w.core, e.user)
		}
		if created[e.user.ID] && w.hook != nil && err == nil {
			err = w.hook(caller.With(ctx, caller.Client{Realm: e.user.Realm}), e.user)
		}
		if err != nil {
			return nil, err
		}
	}
	return created, nil
}

// unique is one of the things that no two users share.
type unique struct{ what, value string }

// explain finds who has what the entry needs. In a dry run, no one may.
func (w *writer) explain(ctx context.Context, e *entry) error {
	r := &e.sealed
	claims := []unique{{"ID", r.ID}, {"email address", r.EmailIndex}, {"username", r.UsernameIndex}, {"phone number", r.PhoneIndex}}
	if r.ExternalIndex != "" {
		claims[0].value = r.ExternalIndex
		if e.user.Origin.ID == "" {
			claims[0].what = "email address, username or phone number"
		}
	}
	if e.extras != nil && r.ExternalIndex != "" {
		claims = append([]unique{{"ID", r.ID}}, claims...)
	}
	for _, claim := range claims {
		if claim.value == "" {
			continue
		}
		if line, ok := w.lines[maphash.String(w.seed, claim.value)]; ok {
			e.err = fmt.Errorf("line %d has the same %s", line, claim.what)
			return nil
		}
		find := w.core.Store.Users.Find
		if claim.value == r.ID {
			find = w.core.Store.Users.Get
		}
		holder, err := find(ctx, claim.value)
		if err == nil {
			e.err = w.conflict(e, claim, holder)
			return nil
		} else if !errors.Is(err, store.ErrNotFound) {
			return vault.Outage(err)
		}
	}
	if !w.opt.DryRun {
		e.err = errors.New("another account had the same ID or address a moment ago; run the import again")
		return nil
	}
	for _, claim := range claims {
		w.lines[maphash.String(w.seed, claim.value)] = int32(e.line) //nolint:gosec // only for a message
	}
	return nil
}

func (w *writer) conflict(e *entry, claim unique, holder store.User) error {
	if vault.Erased(&holder) {
		return errExists // and stays erased
	}
	other, err := w.core.OpenUser(holder)
	switch {
	case err != nil:
		return fmt.Errorf("a damaged account has the same %s", claim.what)
	case other.Origin != nil && other.Origin.Run == w.runID:
		return fmt.Errorf("line %d has the same %s", other.Origin.Line, claim.what)
	case claim.value != e.sealed.ExternalIndex && (claim.value != e.sealed.ID || other.Realm != e.user.Realm):
		return fmt.Errorf("user %s already has this %s", other.ID, claim.what)
	case e.extras == nil && other.Origin != nil && other.Origin.Mark != e.user.Origin.Mark:
		return fmt.Errorf("user %s was imported with this ID and other addresses; if this file is from another system, give it a source name", other.ID)
	case e.user.Disabled && !other.Disabled:
		return fmt.Errorf("user %s is already there and active, though this file disables them; an import changes no one", other.ID)
	}
	return errExists
}
