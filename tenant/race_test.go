package tenant_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/lintel-auth/auth"
	"github.com/lintel-auth/auth/autherr"
	. "github.com/lintel-auth/auth/internal/testkit/rig"
	"github.com/lintel-auth/auth/store"
	"github.com/lintel-auth/auth/tenant"
)

func (w *world) count(role string) int {
	return Must(w.Backend.Store.Members.Count(w.Ctx, w.id, role))
}

func TestOfManyWhoWantTheLastSeatOneGetsIt(t *testing.T) {
	EachStore(t, func(t *testing.T, b Backend) {
		w := newWorld(t, b, tenant.Config{Seats: 2})
		people, links := w.crowd(6, ""), make([]string, 9)
		for i := range links {
			links[i] = w.invite(w.owner.Tenants, mail(fmt.Sprint("p", i)), "member")
		}
		outcomes(t, Race(9, func(i int) error {
			switch {
			case i < 4:
				return Err(people[i].Accept(w.Ctx, links[i]))
			case i < 6:
				return w.host.Members(w.id).Add(w.Ctx, people[i].id, "member")
			}
			return Err(w.signUpWith(links[i]))
		}), map[string]int{"": 1, "SEAT_LIMIT_REACHED": 8})
		Equal(t, w.count(""), 2)

		// Those who were refused have lost nothing, and have no half-made account.
		Is(t, w.host.SetSeats(w.Ctx, w.id, tenant.Unlimited), nil)
		for i := 6; i < 9; i++ {
			if !strings.Contains(w.rosterOf(w.id), fmt.Sprint("p", i, ":")) {
				Must(w.signUpWith(links[i]))
			}
		}
	})
}

func TestAnInvitationAcceptedManyTimesAtOnceMakesOneMember(t *testing.T) {
	EachStore(t, func(t *testing.T, b Backend) {
		w := newWorld(t, b, tenant.Config{})
		mira, link := w.user("mira"), w.invite(w.owner.Tenants, Email, "member")
		outcomes(t, Race(8, func(int) error { return Err(mira.Accept(w.Ctx, link)) }), map[string]int{"": 1, "INVALID_LINK": 7})
		link = w.invite(w.owner.Tenants, mail("nia"), "member")
		got := Race(8, func(int) error { return Err(w.signUpWith(link)) })
		Equal(t, fmt.Sprint(got[""], got["INVALID_LINK"]+got["IDENTIFIER_TAKEN"]), "1 7")
		w.wantRoster("mira:member nia:member olga:owner")
		Equal(t, len(w.Events("member.added")), 3)
	})
}

func TestAnInvitationIsAcceptedOrRevokedNeverBoth(t *testing.T) {
	EachStore(t, func(t *testing.T, b Backend) {
		w := newWorld(t, b, tenant.Config{})
		for _, p := range w.crowd(6, "") {
			link := w.invite(w.owner.Tenants, p.email, "member")
			id := w.invitations()[0].ID
			got := Race(2, func(i int) error {
				if i == 0 {
					return w.owner.Invitations(w.id).Revoke(w.Ctx, id)
				}
				return Err(p.Accept(w.Ctx, link))
			})
			Equal(t, fmt.Sprint(got[""], got["INVALID_LINK"]+got["NOT_FOUND"]), "1 1")
			Equal(t, Err(p.Get(w.Ctx, w.id)) == nil, got["NOT_FOUND"] == 1)
		}
	})
}

func TestOwnersWhoAllGoAtOnceLeaveOne(t *testing.T) {
	EachStore(t, func(t *testing.T, b Backend) {
		w := newWorld(t, b, tenant.Config{})
		w.member("vic", "viewer")
		owners := append(w.crowd(5, "owner"), w.owner)
		outcomes(t, Race(6, func(i int) error {
			switch p := owners[i]; i % 3 {
			case 0:
				return p.Members(w.id).Remove(w.Ctx, p.id)
			case 1:
				return p.Members(w.id).SetRole(w.Ctx, p.id, "member")
			}
			return w.Users().Delete(w.Ctx, owners[i].id)
		}), map[string]int{"": 5, "LAST_OWNER": 1})
		Equal(t, w.count("owner"), 1)
	})
}

func TestTwoOwnersCannotRemoveEachOther(t *testing.T) {
	EachStore(t, func(t *testing.T, b Backend) {
		w := newWorld(t, b, tenant.Config{})
		pair := w.crowd(2, "")
		for range 6 {
			// A third owner, so that it is not the last owner's rule that holds.
			w.id = w.found(w.owner, "Round")
			for _, p := range pair {
				Is(t, w.host.Members(w.id).Add(w.Ctx, p.id, "owner"), nil)
			}
			outcomes(t, Race(2, func(i int) error {
				return pair[i].Members(w.id).Remove(w.Ctx, pair[1-i].id)
			}), map[string]int{"": 1, "NOT_FOUND": 1})
		}
	})
}

func TestOfParallelTransfersOneHappens(t *testing.T) {
	EachStore(t, func(t *testing.T, b Backend) {
		w := newWorld(t, b, tenant.Config{})
		heirs := w.crowd(5, "member")
		outcomes(t, Race(5, func(i int) error {
			return w.owner.Members(w.id).Transfer(w.Ctx, heirs[i].id)
		}), map[string]int{"": 1, "INSUFFICIENT_PERMISSIONS": 4})
		Equal(t, w.count("owner"), 1)
	})
}

func TestTwoUsersCanSwapTenantsAtOnce(t *testing.T) {
	EachStore(t, func(t *testing.T, b Backend) {
		w := newWorld(t, b, tenant.Config{})
		pair := []*person{w.owner, w.member("bob", "admin")}
		ids := []string{w.id, w.found(pair[1], "Bob's")}
		Is(t, w.host.Members(ids[1]).Add(w.Ctx, w.owner.id, "admin"), nil)
		for round := range 6 {
			outcomes(t, Race(2, func(i int) error {
				return pair[i].Members(ids[(i+round)%2]).Transfer(w.Ctx, pair[1-i].id)
			}), map[string]int{"": 2})
		}
	})
}

func TestParallelCreatesKeepToMaxOwned(t *testing.T) {
	EachStore(t, func(t *testing.T, b Backend) {
		w := newWorld(t, b, tenant.Config{MaxOwned: 3})
		bob := w.member("bob", "admin")
		outcomes(t, Race(8, func(int) error {
			return Err(bob.Create(w.Ctx, tenant.NewTenant{Name: "More"}))
		}), map[string]int{"": 3, "CONFLICT": 5})
		Equal(t, len(Must(w.host.List(w.Ctx, auth.Page{})).Tenants), 4)
	})
}

func TestAUserDeletedWhileJoiningIsNotLeftAMember(t *testing.T) {
	EachStore(t, func(t *testing.T, b Backend) {
		w := newWorld(t, b, tenant.Config{})
		for _, p := range w.crowd(6, "") {
			Is(t, w.host.Members(w.found(w.owner, "Earlier")).Add(w.Ctx, p.id, "viewer"), nil)
			link := w.invite(w.owner.Tenants, p.email, "owner")
			got := Race(3, func(i int) error {
				switch i {
				case 0:
					return Err(p.Accept(w.Ctx, link))
				case 1:
					return Err(p.Create(w.Ctx, tenant.NewTenant{Name: "Orphan"}))
				}
				return w.Users().Delete(w.Ctx, p.id)
			})
			Equal(t, got[autherr.ErrUnavailable.Code], 0)
			gone := Err(w.Users().Get(w.Ctx, p.id)) != nil
			Equal(t, len(Must(b.Store.Members.List(w.Ctx, store.MemberQuery{UserID: p.id, Limit: 9}))) == 0, gone)
		}
	})
}
