package redis_test

import (
	"context"
	"errors"
	"maps"
	"reflect"
	"regexp"
	"strings"
	"testing"
	"time"

	goredis "github.com/redis/go-redis/v9"

	"github.com/lintel-auth/auth/internal/testkit/testenv"
	"github.com/lintel-auth/auth/store"
)

func wantTTL(t *testing.T, client goredis.UniversalClient, key string, want time.Duration) {
	t.Helper()
	got, err := client.PTTL(t.Context(), key).Result()
	if must(t, err); got > want || got < want-time.Minute {
		t.Errorf("%s lives for %v, want %v", key, got, want)
	}
}

func TestKeysWithShortLivesExpire(t *testing.T) {
	client, prefix := testenv.Redis(t)
	s := open(t, client, prefix)
	for _, life := range []time.Duration{-time.Second, 0, time.Microsecond, 1500 * time.Microsecond, 300 * time.Millisecond} {
		newSession(t, s, newID(), life)
		newChallenge(t, s, newID(), life)
		must(t, take(t.Context(), s, newID(), life, 0))
	}
	eventually(t, "every key has expired", func() bool { return len(wantTTLs(t, client, prefix)) == 0 })
}

func TestTTLsFollowTheCallersClock(t *testing.T) {
	ctx := t.Context()
	client, prefix := testenv.Redis(t)
	s, user := open(t, client, prefix), newID()
	userKey := prefix + "{u:" + user + "}:"

	sess := newSession(t, s, user, time.Hour)
	wantTTL(t, client, userKey+"s:"+sess.ID, time.Hour)
	sess.ExpiresAt = now.Add(5 * time.Hour)
	must(t, s.Tokens.Update(ctx, refreshed(sess), now))
	newSession(t, s, user, 2*time.Hour) // must not shorten the indexes' lives
	for _, name := range []string{"s:" + sess.ID, "ids", "ends"} {
		wantTTL(t, client, userKey+name, 5*time.Hour)
	}

	newChallenge(t, s, "code", 3*time.Hour)
	wantTTL(t, client, prefix+"challenge:code", 3*time.Hour)

	for _, want := range []time.Duration{time.Hour, 4 * time.Hour} {
		must(t, take(ctx, s, "tries", time.Hour, 4*time.Hour))
		wantTTL(t, client, prefix+"counter:tries", want)
	}
	must(t, s.Counters.Refund(ctx, "tries", now))
	wantTTL(t, client, prefix+"counter:tries", 4*time.Hour)
}

func TestIndexesForgetSessionsThatEnded(t *testing.T) {
	ctx := t.Context()
	client, prefix := testenv.Redis(t)
	s, user := open(t, client, prefix), newID()
	for range 20 {
		newSession(t, s, user, time.Hour)
	}
	must(t, s.Tokens.Delete(ctx, user, newSession(t, s, user, 9*time.Hour).ID, now))
	live := session(user, 9*time.Hour)
	must(t, s.Tokens.Create(ctx, live, now.Add(2*time.Hour)))
	for _, index := range []string{"ids", "ends"} {
		ids, err := client.ZRange(ctx, prefix+"{u:"+user+"}:"+index, 0, -1).Result()
		if must(t, err); len(ids) != 1 || ids[0] != live.ID {
			t.Errorf("%s holds %d sessions, want the live one", index, len(ids))
		}
	}
}

func TestEvictedSessionIsMissing(t *testing.T) {
	client, prefix := testenv.Redis(t)
	s := open(t, client, prefix)
	sess := newSession(t, s, newID(), time.Hour)
	must(t, client.Del(t.Context(), prefix+"{u:"+sess.UserID+"}:s:"+sess.ID).Err())
	wantEnded(t, s, sess, now)
	must(t, s.Tokens.DeleteAll(t.Context(), sess.UserID, 1, ""))
	if keys := wantTTLs(t, client, prefix); len(keys) > 0 {
		t.Errorf("DeleteAll left %q", keys)
	}
}

func TestPollingWritesOnlyToRenewTheEpoch(t *testing.T) {
	ctx := t.Context()
	client := connect(t, testenv.StartRedis(t).Addr)
	s := open(t, client, "")
	writes := func() string {
		return regexp.MustCompile(`rdb_changes_since_last_save:(\d+)`).FindStringSubmatch(client.Info(ctx, "persistence").Val())[1]
	}
	var page store.FeedPage
	for range 20 {
		var err error
		page, err = s.Feed.Read(ctx, page.Cursor)
		must(t, err)
	}
	if got := writes(); got != "1" {
		t.Errorf("20 polls made %s writes, want 1", got)
	}

	must(t, client.Expire(ctx, "lintel:epoch", time.Hour).Err())
	page, err := s.Feed.Read(ctx, page.Cursor)
	if must(t, err); page.Reset {
		t.Error("renewing the epoch gave Reset")
	}
	wantTTL(t, client, "lintel:epoch", 24*time.Hour)
}

func TestPrefixesKeepInstallationsApart(t *testing.T) {
	client, prefix := testenv.Redis(t)
	a, b := open(t, client, prefix+"a:"), open(t, client, prefix+"b:")
	wantEnded(t, b, newSession(t, a, newID(), time.Hour), now)
	wantSpent(t, b, newChallenge(t, a, "code", time.Hour))
}

// These are values as stored. They must stay readable in every later release.
func TestFormatOneIsReadable(t *testing.T) {
	ctx := t.Context()
	client, prefix := testenv.Redis(t)
	s, user, id := open(t, client, prefix), newID(), newID()
	for key, value := range map[string]string{
		"{u:" + user + "}:s:" + id: "1 7 3 1299218767000000 1299222367000000 1299215167000000 60000 NONCE a b\x00\xff",
		"challenge:code":           "1 1299218767000000 NONCE 3 p qa b\x00\xff",
		"counter:tries":            "1 4 1299218767000000 NONCE",
	} {
		must(t, client.Set(ctx, prefix+key, value, time.Hour).Err())
	}
	sess, err1 := s.Tokens.Get(ctx, user, id, now)
	c, err2 := s.Challenges.Get(ctx, "code", now)
	count, err3 := s.Counters.Get(ctx, "tries", now)
	must(t, errors.Join(err1, err2, err3))

	end, private := now.Add(time.Hour), []byte("a b\x00\xff")
	if !reflect.DeepEqual(sess, store.Session{
		ID: id, UserID: user, Version: 7, Generation: 3, ExpiresAt: end, Deadline: end.Add(time.Hour),
		ActiveAt: now, IdleTimeout: time.Minute, Private: private,
	}) {
		t.Errorf("session = %+v", sess)
	}
	if !reflect.DeepEqual(c, store.Challenge{Key: "code", Proof: "p q", Private: private, ExpiresAt: end}) {
		t.Errorf("challenge = %+v", c)
	}
	if count.N != 4 || !count.ResetAt.Equal(end) {
		t.Errorf("counter = %+v", count)
	}
}

func TestUnknownFormatIsAnErrorAndIsLeftAlone(t *testing.T) {
	for name, change := range map[string]func(string) string{
		"newer":   func(value string) string { return "2" + value[1:] },
		"garbage": func(string) string { return "garbage" },
	} {
		t.Run(name, func(t *testing.T) {
			ctx := t.Context()
			client, prefix := testenv.Redis(t)
			calls := everyCall(t, open(t, client, prefix))
			// These three read no value.
			maps.DeleteFunc(calls, func(name string, _ func(context.Context) error) bool {
				return name == "Setup" || name == "Tokens.Create" || name == "Counters.Clear"
			})
			changed := map[string]string{}
			for _, key := range wantTTLs(t, client, prefix) {
				if client.Type(ctx, key).Val() == "string" {
					changed[key] = change(client.Get(ctx, key).Val())
					must(t, client.Set(ctx, key, changed[key], time.Hour).Err())
				}
			}
			for name, call := range calls {
				if err := call(ctx); err == nil || !strings.Contains(err.Error(), "unknown format") {
					t.Errorf("%s: got %v, want an unknown format", name, err)
				}
			}
			for key, want := range changed {
				if client.Get(ctx, key).Val() != want {
					t.Errorf("%s was overwritten", key)
				}
			}
		})
	}
}
