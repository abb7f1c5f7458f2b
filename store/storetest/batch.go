package storetest

import (
	"context"
	"errors"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/lintel-auth/auth/store"
)

func batchTests() []test[store.Store] {
	return []test[store.Store]{
		{"users are added in order, but for those that conflict", batchUsers},
		{"events are appended in order", batchEvents},
		{"many users are read", batchReadUsers},
		{"claims are raised, and nothing else changes", batchClaims},
		{"racing raises lose none", batchClaimsRace},
		{"many subjects are published", batchFeed},
	}
}

func tenantBatchTests() []test[store.Store] {
	return []test[store.Store]{
		{"many tenants are held until the transaction ends", batchLockTenants},
		{"many tenants are deleted with all that is theirs", batchDeleteTenants},
		{"the members of many tenants are listed", batchListMembers},
		{"many memberships are put", batchPutMembers},
		{"a user's memberships are deleted", batchDeleteMembers},
	}
}

// optional skips the test for a store that lacks the interface I.
func optional[I, S any](t *testing.T, s S) I {
	t.Helper()
	able, ok := any(s).(I)
	if !ok {
		t.Skipf("the store is no %s", reflect.TypeFor[I]())
	}
	return able
}

func batchUsers(t *testing.T, s store.Store) {
	batcher := optional[store.UserBatcher](t, s.Users)
	ids := newIDs(5)
	old, full, bare := sampleUser(ids[0]), sampleUser(ids[1]), bareUser(ids[2])
	must(t, s.Users.Create(t.Context(), old))
	sameID, sameAsOld, sameAsNew := bareUser(old.ID), sampleUser(ids[3]), sampleUser(ids[4])
	sameAsOld.PhoneIndex, sameAsNew.ExternalIndex = old.PhoneIndex, full.ExternalIndex
	undoThenCommit(t, s, func(ctx context.Context) error {
		created, err := batcher.CreateAll(ctx, []store.User{sameID, full, sameAsOld, sameAsNew, bare})
		wantSet(t, "CreateAll", created, full.ID, bare.ID)
		return err
	}, func() { wantErr(t, "Get", errOf(s.Users.Get(t.Context(), full.ID)), store.ErrNotFound) })
	got, err := s.Users.List(t.Context(), store.UserQuery{AllRealms: true, Limit: 9})
	must(t, err)
	wantRecords(t, "List", got, old, full, bare)
}

func batchEvents(t *testing.T, s store.Store) {
	batcher := optional[store.EventBatcher](t, s.Events)
	ids := newIDs(3)
	events := []store.Event{sampleEvent(ids[2]), {ID: ids[0], Type: "a", At: past()}, sampleEvent(ids[1])}
	pending := func(want ...store.Event) {
		got, err := s.Log.Pending(t.Context(), 9)
		must(t, err)
		wantRecords(t, "Pending", got, want...)
	}
	undoThenCommit(t, s, func(ctx context.Context) error { return batcher.AppendAll(ctx, events) }, func() { pending() })
	pending(events...)
}

func batchReadUsers(t *testing.T, s store.Store) {
	reader, ids := optional[store.UserBatchReader](t, s.Users), newIDs(4)
	full, bare := sampleUser(ids[0]), bareUser(ids[1])
	for _, u := range []store.User{full, bare, sampleUser(ids[2])} {
		must(t, s.Users.Create(t.Context(), u))
	}
	for range 2 {
		got, err := reader.GetAll(t.Context(), []string{ids[3], bare.ID, full.ID})
		must(t, err)
		slices.SortFunc(got, func(a, b store.User) int { return strings.Compare(a.ID, b.ID) })
		wantRecords(t, "GetAll", got, full, bare)
		scribble(got[0].KeySeed, got[0].Private)
	}
}

func batchClaims(t *testing.T, s store.Store) {
	batcher, ids, now := optional[store.ClaimsBatcher](t, s.Users), newIDs(4), past().Add(99*time.Hour)
	users := []store.User{sampleUser(ids[0]), bareUser(ids[2]), sampleUser(ids[3])}
	for _, u := range users {
		must(t, s.Users.Create(t.Context(), u))
	}
	check := func() {
		got, err := s.Users.List(t.Context(), store.UserQuery{AllRealms: true, Limit: 9})
		must(t, err)
		wantRecords(t, "List", got, users...)
	}
	undoThenCommit(t, s, func(ctx context.Context) error { return batcher.RaiseClaims(ctx, ids[:3], now) }, check)
	for i := range 2 {
		users[i].ClaimsVersion++
		users[i].UpdatedAt = now
	}
	check()
}

func batchClaimsRace(t *testing.T, s store.Store) {
	batcher, ids := optional[store.ClaimsBatcher](t, s.Users), newIDs(4)
	for _, i := range shuffled(len(ids)) {
		must(t, s.Users.Create(t.Context(), bareUser(ids[i])))
	}
	must(t, errors.Join(race(racers, func(n int) error {
		return s.Tx.InTx(t.Context(), func(ctx context.Context) (err error) {
			if n%2 == 0 {
				return batcher.RaiseClaims(ctx, ids, past())
			}
			for _, id := range ids {
				err = errors.Join(err, s.Users.Update(ctx, id, func(u *store.User) error { u.ClaimsVersion++; return nil }))
			}
			return err
		})
	})...))
	for _, id := range ids {
		u, err := s.Users.Get(t.Context(), id)
		if must(t, err); u.ClaimsVersion != racers {
			t.Fatalf("ClaimsVersion = %d, want %d", u.ClaimsVersion, racers)
		}
	}
}

func batchFeed(t *testing.T, s store.Store) {
	batcher, r, subjects := optional[store.FeedBatcher](t, s.Feed), newReader(t, s), newIDs(3)
	undoThenCommit(t, s, func(ctx context.Context) error {
		return batcher.PublishAll(ctx, subjects, past().Add(time.Hour))
	}, func() { r.want(t) })
	r.want(t, subjects...)
}

func batchLockTenants(t *testing.T, s store.Store) {
	batcher, ids := optional[store.TenantBatcher](t, s.Tenants), newIDs(3)
	for _, id := range ids[1:] {
		must(t, s.Tenants.Create(t.Context(), sampleTenant(id)))
	}
	for _, id := range ids[1:] {
		m := sampleMember(id, newID())
		var second func() error
		var early bool
		must(t, s.Tx.InTx(t.Context(), func(ctx context.Context) error {
			must(t, batcher.LockAll(ctx, ids))
			second, early = meanwhile(func() error {
				return holding(t.Context(), s, id, func(ctx context.Context) error { return errOf(s.Members.Get(ctx, id, m.UserID)) })
			})
			return s.Members.Put(ctx, m)
		}))
		if early {
			t.Fatal("an update ran before the transaction of LockAll ended")
		}
		wantErr(t, "reading what the first holder committed", second(), nil)
		wantTenant(t, s, sampleTenant(id))
	}
}

func batchDeleteTenants(t *testing.T, s store.Store) {
	batcher, grid := optional[store.TenantBatcher](t, s.Tenants), newGrid(t, s, 3)
	a, b, kept := grid[0][0], grid[1][0], grid[2][0]
	gone, open := newInvitation(t, s, b.TenantID, past()), newInvitation(t, s, kept.TenantID, past())
	undoThenCommit(t, s, func(ctx context.Context) error {
		return batcher.DeleteAll(ctx, []string{a.TenantID, newID(), b.TenantID})
	}, func() { wantMembers(t, s, store.MemberQuery{UserID: a.UserID}, a, b, kept) })
	wantNoTenant(t, s, a.TenantID)
	wantNoTenant(t, s, b.TenantID)
	wantMembers(t, s, store.MemberQuery{UserID: a.UserID}, kept)
	wantNoInvitation(t, s, gone.ID, past())
	wantOnlyInvitation(t, s, open, past())
}

func batchListMembers(t *testing.T, s store.Store) {
	batcher, grid := optional[store.MemberBatcher](t, s.Members), newGrid(t, s, 3)
	for i := range grid {
		grid[i][i].Role = "owner"
		must(t, s.Members.Put(t.Context(), grid[i][i]))
	}
	for role, want := range map[string][]store.Member{"": slices.Concat(grid[0], grid[2]), "owner": {grid[0][0], grid[2][2]}, "Owner": nil} {
		got, err := batcher.ListAll(t.Context(), []string{grid[2][0].TenantID, newID(), grid[0][0].TenantID}, role)
		must(t, err)
		slices.SortFunc(got, func(a, b store.Member) int { return strings.Compare(a.TenantID+a.UserID, b.TenantID+b.UserID) })
		wantRecords(t, "ListAll with role "+role, got, want...)
	}
}

func batchPutMembers(t *testing.T, s store.Store) {
	batcher, old := optional[store.MemberBatcher](t, s.Members), newMember(t, s, newTenant(t, s).ID)
	changed, added := old, sampleMember(newTenant(t, s).ID, newID())
	changed.Role, changed.JoinedAt = oddText, past().Add(time.Hour)
	undoThenCommit(t, s, func(ctx context.Context) error { return batcher.PutAll(ctx, []store.Member{changed, added}) }, func() {
		wantOnlyMember(t, s, old)
		wantNoMember(t, s, added)
	})
	wantOnlyMember(t, s, changed)
	wantOnlyMember(t, s, added)
	wantHeadcount(t, s, old.TenantID, old.Role, 0)
}

func batchDeleteMembers(t *testing.T, s store.Store) {
	batcher, grid := optional[store.MemberBatcher](t, s.Members), newGrid(t, s, 2)
	leaver := store.MemberQuery{UserID: grid[0][0].UserID}
	undoThenCommit(t, s, func(ctx context.Context) error {
		return errors.Join(batcher.DeleteAll(ctx, leaver.UserID), batcher.DeleteAll(ctx, newID()))
	}, func() { wantMembers(t, s, leaver, grid[0][0], grid[1][0]) })
	wantMembers(t, s, leaver)
	for _, row := range grid {
		wantMembers(t, s, store.MemberQuery{TenantID: row[1].TenantID}, row[1])
		wantHeadcount(t, s, row[1].TenantID, row[1].Role, 1)
	}
}
