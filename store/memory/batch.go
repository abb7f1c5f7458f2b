package memory

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/lintel-auth/auth/store"
)

// each calls do for every item, in one transaction, and passes over what is missing.
func each[T any](ctx context.Context, d *db, items []T, do func(context.Context, T) error) error {
	return d.InTx(ctx, func(ctx context.Context) error {
		for _, item := range items {
			if err := do(ctx, item); err != nil && !errors.Is(err, store.ErrNotFound) {
				return err
			}
		}
		return nil
	})
}

func (s *users) GetAll(ctx context.Context, ids []string) (found []store.User, err error) {
	err = s.db.read(ctx, func() error {
		for _, id := range ids {
			if u, ok := s.rows.get(id); ok {
				found = append(found, copyUser(u))
			}
		}
		return nil
	})
	return found, err
}

func (s *users) RaiseClaims(ctx context.Context, ids []string, now time.Time) error {
	return each(ctx, s.db, ids, func(ctx context.Context, id string) error {
		return s.Update(ctx, id, func(u *store.User) error {
			u.ClaimsVersion++
			u.UpdatedAt = now
			return nil
		})
	})
}

// LockAll has nothing to do: a transaction holds the whole store.
func (s *tenants) LockAll(ctx context.Context, _ []string) error { return ctx.Err() }

func (s *tenants) DeleteAll(ctx context.Context, ids []string) error {
	return each(ctx, s.db, ids, s.Delete)
}

func (s *members) ListAll(ctx context.Context, tenantIDs []string, role string) (found []store.Member, err error) {
	err = s.db.read(ctx, func() error {
		for _, tenantID := range tenantIDs {
			ids := s.byTenant.after(tenantID, "")
			if role != "" {
				ids = s.byRole.after(pair(tenantID, role), "")
			}
			for id := range ids {
				m, _ := s.rows.get(pair(tenantID, id))
				found = append(found, m)
			}
		}
		return nil
	})
	return found, err
}

func (s *members) PutAll(ctx context.Context, members []store.Member) error {
	return each(ctx, s.db, members, s.Put)
}

func (s *members) DeleteAll(ctx context.Context, userID string) error {
	return s.db.write(ctx, func(t *tx) error {
		for _, tenantID := range slices.Collect(s.byUser.before(userID, "")) {
			s.remove(t, tenantID, userID)
		}
		return nil
	})
}

func (f *feed) PublishAll(ctx context.Context, subjects []string, until time.Time) error {
	return each(ctx, f.db, subjects, func(ctx context.Context, subject string) error { return f.Publish(ctx, subject, until) })
}
