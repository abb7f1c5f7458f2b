package postgres_test

import (
	"context"
	"errors"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/lintel-auth/auth/internal/testkit/testenv"
	"github.com/lintel-auth/auth/store"
	"github.com/lintel-auth/auth/store/postgres"
)

// The suite skips the topics of fields that are nil.
func TestEveryFieldOfTheStoreIsSet(t *testing.T) {
	t.Parallel()
	for field, value := range reflect.ValueOf(postgres.New(nil, postgres.Options{})).Fields() {
		if value.IsZero() {
			t.Errorf("%s is nil", field.Name)
		}
	}
}

func TestAPutForAMissingTenantIsNotFoundAndSparesTheTransaction(t *testing.T) {
	t.Parallel()
	s, gone := setUp(t, testenv.Postgres(t), postgres.Options{}), newID()
	must(t, s.Tx.InTx(t.Context(), func(ctx context.Context) error {
		for _, err := range []error{
			s.Members.Put(ctx, store.Member{TenantID: gone, UserID: newID()}),
			s.Invitations.Put(ctx, store.Invitation{TenantID: gone, ID: newID(), EmailIndex: "address"}),
		} {
			if !errors.Is(err, store.ErrNotFound) {
				t.Errorf("error = %v, want ErrNotFound", err)
			}
		}
		return s.Users.Create(ctx, newUser())
	}))
}

func TestAQueryWithBothSelectorsOrNeitherIsRefused(t *testing.T) {
	t.Parallel()
	s := setUp(t, testenv.Postgres(t), postgres.Options{})
	for _, id := range []string{"", newID()} {
		_, members := s.Members.List(t.Context(), store.MemberQuery{TenantID: id, UserID: id, Limit: 1})
		_, invitations := s.Invitations.List(t.Context(), store.InvitationQuery{TenantID: id, EmailIndex: id, Limit: 1})
		for _, err := range []error{members, invitations} {
			if err == nil || !strings.Contains(err.Error(), "exactly one") {
				t.Errorf("error = %v, want a refusal", err)
			}
		}
	}
}

func TestAPutThatWaitsForADeleteOfItsTenantIsNotFound(t *testing.T) {
	t.Parallel()
	pool, id := testenv.Postgres(t), newID()
	s, puts := setUp(t, pool, postgres.Options{Timeout: time.Minute}), make(chan error, 2)
	must(t, s.Tenants.Create(t.Context(), store.Tenant{ID: id}))
	must(t, s.Tx.InTx(t.Context(), func(ctx context.Context) error {
		must(t, s.Tenants.Delete(ctx, id))
		go func() { puts <- s.Members.Put(t.Context(), store.Member{TenantID: id, UserID: newID()}) }()
		go func() { puts <- s.Invitations.Put(t.Context(), store.Invitation{TenantID: id, ID: newID()}) }()
		eventually(t, "both puts to wait", func() bool { return len(puts)+queryInt(t, pool, countLockWaits) == 2 })
		return nil
	}))
	wantErr(t, <-puts, store.ErrNotFound)
	wantErr(t, <-puts, store.ErrNotFound)
}

func TestAMalformedIDNamesNoTenantMemberOrInvitation(t *testing.T) {
	t.Parallel()
	ctx, s, id := t.Context(), setUp(t, testenv.Postgres(t), postgres.Options{}), "abcdef00-0000-4000-8000-000000000000"
	must(t, errors.Join(s.Tenants.Create(ctx, store.Tenant{ID: id}), s.Members.Put(ctx, store.Member{TenantID: id, UserID: id}),
		s.Invitations.Put(ctx, store.Invitation{TenantID: id, ID: id, ExpiresAt: noon().Add(time.Hour)})))
	for _, bad := range []string{"acme", strings.ToUpper(id)} {
		_, member := s.Members.Get(ctx, id, bad)
		_, invitation := s.Invitations.Get(ctx, bad, noon())
		for _, err := range []error{
			member, invitation, s.Tenants.Update(ctx, bad, nil), s.Tenants.Delete(ctx, bad),
			s.Members.Delete(ctx, bad, id), s.Invitations.Delete(ctx, bad),
		} {
			wantErr(t, err, store.ErrNotFound)
		}
		n, err := s.Members.Count(ctx, bad, "")
		must(t, err)
		n += length(s.Tenants.Get(ctx, bad))(t) +
			length(s.Members.List(ctx, store.MemberQuery{UserID: bad, Limit: 1}))(t) +
			length(s.Invitations.List(ctx, store.InvitationQuery{TenantID: bad, Limit: 1, Now: noon()}))(t)
		if n != 0 {
			t.Errorf("%q found %d records", bad, n)
		}
	}
}

func length[T any](list []T, err error) func(*testing.T) int {
	return func(t *testing.T) int {
		t.Helper()
		must(t, err)
		return len(list)
	}
}

// fillTenants makes 5,000 tenants in 10 realms. Tenant 1 has 5,000 members, 5 of
// them owners, and 5,000 invitations. User 1 and address 1 are in every tenant.
const fillTenants = `
	CREATE FUNCTION id(n int) RETURNS uuid LANGUAGE sql AS $$ SELECT md5(n::text)::uuid $$;
	INSERT INTO lintel.tenants SELECT id(n), 'realm' || n % 10, '', 0, now() FROM generate_series(1, 5000) n;
	CREATE TABLE pairs AS SELECT 1 t, n u FROM generate_series(1, 5000) n UNION SELECT n, 1 FROM generate_series(1, 5000) n
		UNION SELECT n, n FROM generate_series(1, 5000) n;
	INSERT INTO lintel.members SELECT id(t), id(u), CASE WHEN u % 1000 = 0 THEN 'owner' ELSE 'editor' END, now() FROM pairs;
	INSERT INTO lintel.invitations SELECT md5(t || '/' || u)::uuid, id(t), 'address' || u, '', '', now(), '2040-01-01' FROM pairs;
	ANALYZE`

func TestTenantQueriesReadFewRows(t *testing.T) {
	t.Parallel()
	// big and small are id(1) and id(2).
	const big, small, middle = "c4ca4238-a0b9-2382-0dcc-509a6f75849b", "c81e728d-9d4c-2f63-6f06-7f89cc14862c", "80000000-0000-0000-0000-000000000000"
	pool := testenv.Postgres(t)
	s := setUp(t, pool, postgres.Options{})
	execute(t, pool, fillTenants)
	must(t, s.Tx.InTx(t.Context(), func(ctx context.Context) error {
		m := newMeter(ctx, t)
		count := func(tenantID, role string) int {
			n, err := s.Members.Count(ctx, tenantID, role)
			must(t, err)
			return n
		}
		members := func(q store.MemberQuery) int { q.Limit = 5; return length(s.Members.List(ctx, q))(t) }
		invitations := func(q store.InvitationQuery) int {
			q.Limit, q.Now = 5, noon()
			return length(s.Invitations.List(ctx, q))(t)
		}
		m.check("tenants by ID", length(s.Tenants.Get(ctx, big, small))(t), 2)
		m.check("a realm", length(s.Tenants.List(ctx, store.TenantQuery{Realm: "realm1", After: middle, Limit: 5}))(t), 5)
		m.check("an empty realm", length(s.Tenants.List(ctx, store.TenantQuery{Limit: 5}))(t), 0)
		m.check("seats", count(small, ""), 2)
		m.check("owners of a big tenant", count(big, "owner"), 5)
		m.check("members of a big tenant", members(store.MemberQuery{TenantID: big, After: middle}), 5)
		m.check("members of a small tenant", members(store.MemberQuery{TenantID: small}), 2)
		m.check("a user in many tenants", members(store.MemberQuery{UserID: big, After: middle}), 5)
		m.check("a user in few tenants", members(store.MemberQuery{UserID: small}), 2)
		m.check("invitations of a big tenant", invitations(store.InvitationQuery{TenantID: big, After: middle}), 5)
		m.check("invitations of a small tenant", invitations(store.InvitationQuery{TenantID: small}), 2)
		m.check("an address invited often", invitations(store.InvitationQuery{EmailIndex: "address1", After: middle}), 5)
		m.check("an address invited twice", invitations(store.InvitationQuery{EmailIndex: "address2"}), 2)
		must(t, s.Invitations.DeleteAll(ctx, "address3"))
		m.cheap("deleting by address", 2)
		must(t, s.Tenants.Delete(ctx, small))
		m.cheap("deleting a tenant", 5)
		_, err := s.Sweeper.Sweep(ctx, noon(), 5)
		m.cheap("sweeping", 0)
		return err
	}))
}
