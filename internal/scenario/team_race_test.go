package scenario_test

import (
	"context"
	"testing"
	"time"

	"github.com/lintel-auth/auth/autherr"
	. "github.com/lintel-auth/auth/internal/testkit/rig"
	"github.com/lintel-auth/auth/tenant"
)

// teamRivals returns a world on Postgres, whose transactions can overlap, and the same
// world from a second node. Its calls give up if they wait for the first.
func teamRivals(t *testing.T) (w, far *teamWorld) {
	t.Parallel()
	b := Postgres(t)
	w = teamStart(t, b, tenant.Config{})
	far = &teamWorld{Rig: w.Node(teamDirect(b)), t: t, id: w.id, ids: w.ids}
	far.host = Must(tenant.New(far.Auth, tenant.Config{}))
	ctx, cancel := context.WithTimeout(far.Ctx, time.Minute)
	t.Cleanup(cancel)
	far.Ctx = ctx
	return w, far
}

// behind starts a call, and returns once it has ended or waits for a lock.
func (w *teamWorld) behind(call func() error) <-chan error {
	done := make(chan error, 1)
	go func() { done <- call() }()
	for waiting := false; !waiting && len(done) == 0; {
		Must(0, w.Backend.Pool.QueryRow(w.Ctx, `SELECT EXISTS (SELECT FROM pg_stat_activity
			WHERE datname = current_database() AND wait_event_type = 'Lock')`).Scan(&waiting))
	}
	return done
}

func TestAMemberWhoIsHandedATenantWhileBeingErasedStaysItsOwner(t *testing.T) {
	w, far := teamRivals(t)
	w.join(w.id, "mira:member")
	// The transfer gets through because the erasure does not hold a tenant that mira does not own.
	var transfer error
	w.Faults.Once("Users.Update", func() { transfer = far.host.Members(w.id).Transfer(far.Ctx, w.user("mira")) })
	Is(t, w.Users().Delete(w.Ctx, w.user("mira")), autherr.ErrConflict)
	Is(t, transfer, nil)
	w.wantRoster(w.id, "mira:owner olga:admin")
}

func TestAChangeOfRoleDoesNotBringBackAMemberWhoWasErasedMeanwhile(t *testing.T) {
	w, far := teamRivals(t)
	w.join(w.id, "mira:member")
	var erasure error
	w.Faults.Once("Users.Update", func() { erasure = far.Users().Delete(far.Ctx, w.user("mira")) })
	Is(t, w.host.Members(w.id).SetRole(w.Ctx, w.user("mira"), "admin"), autherr.ErrNotFound)
	Is(t, erasure, nil)
	w.wantRoster(w.id, "olga:owner")
}

func TestOfTwoOwnersErasedAtOnceOneStays(t *testing.T) {
	w, far := teamRivals(t)
	w.join(w.id, "otto:owner", "vic:viewer")
	var second <-chan error
	w.Faults.Once("Users.Update", func() { second = far.behind(func() error { return far.Users().Delete(far.Ctx, w.user("otto")) }) })
	Is(t, w.Users().Delete(w.Ctx, w.user("olga")), nil)
	Is(t, <-second, autherr.ErrLastOwner)
}

func TestAnHeirWhoGoesMeanwhileIsPassedOverAtTheNextTry(t *testing.T) {
	w, far := teamRivals(t)
	w.join(w.id, "ada:admin", "vic:viewer")
	w.fallDue("olga")
	var erasure error
	w.Faults.Once("Users.Update", func() { erasure = far.Users().Delete(far.Ctx, w.user("ada")) })
	Is(t, w.Sweep(w.Ctx), autherr.ErrConflict)
	Is(t, erasure, nil)
	w.Clock.Advance(time.Hour)
	Is(t, w.Sweep(w.Ctx), nil)
	w.wantRoster(w.id, "vic:owner")
}

func TestATenantGoesWhenItsLastTwoMembersAreErasedAtOnce(t *testing.T) {
	w, far := teamRivals(t)
	w.join(w.id, "dee:viewer")
	w.disable("dee")
	w.fallDue("olga")
	var erasure error
	w.Faults.Once("Users.Update", func() { erasure = far.Users().Delete(far.Ctx, w.user("dee")) })
	Is(t, w.Sweep(w.Ctx), autherr.ErrConflict)
	Is(t, erasure, nil)
	w.Clock.Advance(time.Hour)
	Is(t, w.Sweep(w.Ctx), nil)
	Is(t, Err(w.host.Get(w.Ctx, w.id)), autherr.ErrNotFound)
}

func TestATenantCanBeDeletedWhileAnInvitedMemberIsErased(t *testing.T) {
	w, far := teamRivals(t)
	Must(w.host.Invitations(w.id).Create(w.Ctx, tenant.NewInvitation{Email: teamMail("mira"), Role: "member"}))
	w.join(w.id, "mira:member")
	var deletion <-chan error
	w.Faults.Once("Users.Update", func() { deletion = far.behind(func() error { return far.host.Delete(far.Ctx, w.id) }) })
	Is(t, w.Users().Delete(w.Ctx, w.user("mira")), nil)
	Is(t, <-deletion, nil)
}
