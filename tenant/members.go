package tenant

import (
	"context"
	"time"

	"github.com/lintel-auth/auth"
	"github.com/lintel-auth/auth/autherr"
	"github.com/lintel-auth/auth/internal/vault"
	"github.com/lintel-auth/auth/rbac"
	"github.com/lintel-auth/auth/store"
)

// Member is what a tenant may know of one of its users.
type Member struct {
	UserID   string    `json:"user_id"`
	Email    string    `json:"email"`
	Username string    `json:"username"`
	FullName string    `json:"full_name"`
	Role     string    `json:"role"`
	JoinedAt time.Time `json:"joined_at"`
	// EmailVerified is false for an address that may be anyone's.
	EmailVerified bool `json:"email_verified"`
	// Deleted marks a user who is gone from the host's own table. They have no profile,
	// and keep their seat until they are removed.
	Deleted bool `json:"deleted,omitempty"`
}

// MemberList is a page of members.
type MemberList struct {
	Members    []*Member `json:"members"`
	NextCursor string    `json:"next_cursor,omitempty"`
}

// Members manages one tenant's members.
type Members struct {
	t  *Tenants
	id string
}

// Members returns the calls on a tenant's members.
func (t *Tenants) Members(tenantID string) Members { return Members{t, tenantID} }

// List needs rbac.MembersRead.
func (ms Members) List(ctx context.Context, p auth.Page) (*MemberList, error) {
	ctx, ac, err := ms.t.read(ctx, ms.id, need{permission: rbac.MembersRead})
	if err != nil {
		return nil, err
	}
	records, next, err := vault.Paged(p.Cursor, p.Limit, func(limit int) ([]store.Member, error) {
		return ms.t.core.Store.Members.List(ctx, store.MemberQuery{TenantID: ms.id, After: p.Cursor, Limit: limit})
	}, func(m store.Member) string { return m.UserID })
	if err != nil {
		return nil, err
	}
	members, err := ms.public(ctx, ac, records...)
	if err != nil {
		return nil, err
	}
	return &MemberList{Members: members, NextCursor: next}, nil
}

func (ms Members) public(ctx context.Context, ac access, records ...store.Member) ([]*Member, error) {
	users, err := ms.t.core.UsersOf(ctx, ac.tenant.Realm, records)
	if err != nil {
		return nil, err
	}
	members := make([]*Member, len(records))
	for i, r := range records {
		m := &Member{UserID: r.UserID, Role: r.Role, JoinedAt: r.JoinedAt.UTC(), Deleted: true}
		if u := users[r.UserID]; u != nil {
			m.Email, m.EmailVerified, m.Username, m.FullName, m.Deleted = u.Email, u.EmailVerified, u.Username, u.FullName, false
		}
		members[i] = m
	}
	return members, nil
}

// Get needs rbac.MembersRead.
func (ms Members) Get(ctx context.Context, userID string) (*Member, error) {
	ctx, ac, err := ms.t.read(ctx, ms.id, need{permission: rbac.MembersRead})
	if err != nil {
		return nil, err
	}
	m, err := ms.t.member(ctx, ms.id, userID)
	if err != nil {
		return nil, err
	}
	members, err := ms.public(ctx, ac, m)
	if err != nil {
		return nil, err
	}
	return members[0], nil
}

var errAlreadyMember = autherr.ErrConflict.WithMessage("This person is a member already.")

// Add, for the host only, makes a user a member without asking them.
func (ms Members) Add(ctx context.Context, userID, role string) error {
	return ms.t.write(ctx, ms.id, need{host: true}, func(ctx context.Context, ac access) error {
		if !vault.IsID(userID) {
			return vault.ErrNoUser
		}
		if err := ac.grants(role); err != nil {
			return err
		}
		if is, err := ms.t.isMember(ctx, ms.id, userID); err != nil {
			return err
		} else if is {
			return errAlreadyMember
		}
		return ms.t.seat(ctx, ac.tenant, userID, role, nil)
	})
}

// seat adds a member to a locked tenant, if it has room.
func (t *Tenants) seat(ctx context.Context, tn *vault.Tenant, userID, role string, details map[string]string) error {
	if err := t.checkRoom(ctx, tn); err != nil {
		return err
	}
	m := store.Member{TenantID: tn.ID, UserID: userID, Role: role, JoinedAt: t.core.Now()}
	return t.core.SetMember(ctx, tn.Realm, m, vault.Event{Type: "member.added", Details: details})
}

func (t *Tenants) checkRoom(ctx context.Context, tn *vault.Tenant) error {
	if t.seats(tn) == Unlimited {
		return nil
	}
	taken, err := t.core.Store.Members.Count(ctx, tn.ID, "")
	if err == nil && taken >= t.seats(tn) {
		err = autherr.ErrSeatLimit
	}
	return vault.Outage(err)
}

// SetRole needs rbac.MembersSetRole, and a role no lower than the old and the new.
// Making an owner is sensitive, and they must be able to sign in.
func (ms Members) SetRole(ctx context.Context, userID, role string) error {
	return ms.t.write(ctx, ms.id, granting(rbac.MembersSetRole, role), func(ctx context.Context, ac access) error {
		if err := ac.grants(role); err != nil {
			return err
		}
		return ms.set(ctx, ac, userID, role)
	})
}

// Remove needs rbac.MembersRemove and a role no lower than theirs. Anyone may leave.
func (ms Members) Remove(ctx context.Context, userID string) error {
	return ms.t.write(ctx, ms.id, need{}, func(ctx context.Context, ac access) error {
		if ac.User != nil && ac.User.ID != userID {
			if err := ac.may(rbac.MembersRemove); err != nil {
				return err
			}
		}
		return ms.set(ctx, ac, userID, "")
	})
}

func (ms Members) set(ctx context.Context, ac access, userID, role string) error {
	m, err := ms.t.member(ctx, ms.id, userID)
	if err == nil {
		err = ac.reaches(m.Role)
	}
	if err != nil || m.Role == role {
		return err
	}
	if err := ms.t.core.KeepOwner(ctx, m); err != nil {
		return err
	}
	return ms.assign(ctx, ac, m, role)
}

// assign gives a member a role, or with none removes them.
func (ms Members) assign(ctx context.Context, ac access, m store.Member, role string) error {
	event := "member.role_changed"
	if m.Role = role; role == "" {
		event = "member.removed"
		if err := ms.t.Invitations(ms.id).dropFor(ctx, ac, m.UserID); err != nil {
			return err
		}
	}
	return ms.t.core.SetMember(ctx, ac.tenant.Realm, m, ac.event(event))
}
