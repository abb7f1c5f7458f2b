package main

import (
	"encoding/base64"
	"encoding/hex"
	"fmt"
	"net/netip"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/redis/go-redis/v9"

	"github.com/lintel-auth/auth"
	"github.com/lintel-auth/auth/authenv"
	"github.com/lintel-auth/auth/internal/testkit/rig"
	"github.com/lintel-auth/auth/internal/testkit/testenv"
)

const (
	username, fullName, phone = "mira_quillfeather", "Mira Vandersloot", "+628123456789"
	metadata, stranger        = "collects-barometers", "stranger@example.test"
	wrongPassword             = "Kettle-Comet-52"
)

// spellings returns s as text, hex and base64. In the last, s may start at any of
// three offsets, and the characters that its neighbours share are cut.
func spellings(s string) []string {
	forms := []string{s}
	for skip := range 3 {
		part := []byte(s[skip:])
		if part = part[:len(part)/3*3]; len(part) >= 6 { // less would match by chance
			forms = append(forms, base64.StdEncoding.EncodeToString(part), base64.URLEncoding.EncodeToString(part))
		}
	}
	// pg_dump writes bytea as hex, whatever it holds.
	for _, form := range forms {
		forms = append(forms, hex.EncodeToString([]byte(form)))
	}
	return forms
}

func holds(dump, s string) bool {
	dump = strings.ToLower(dump)
	return slices.ContainsFunc(spellings(s), func(form string) bool { return strings.Contains(dump, strings.ToLower(form)) })
}

func dumpPostgres(t *testing.T, url string) string {
	t.Helper()
	out, err := exec.CommandContext(t.Context(), testenv.Binary(t, "pg_dump"), "--dbname", url).CombinedOutput()
	if err != nil {
		t.Fatalf("pg_dump: %v\n%s", err, out)
	}
	return string(out)
}

func dumpRedis(t *testing.T, url string) string {
	t.Helper()
	ctx, client := t.Context(), redis.NewClient(rig.Must(redis.ParseURL(url)))
	defer client.Close()
	var dump strings.Builder
	for _, key := range rig.Must(client.Keys(ctx, "*").Result()) {
		switch kind := rig.Must(client.Type(ctx, key).Result()); kind {
		case "string":
			fmt.Fprintln(&dump, key, rig.Must(client.Get(ctx, key).Result()))
		case "zset":
			fmt.Fprintln(&dump, key, rig.Must(client.ZRangeWithScores(ctx, key, 0, -1).Result()))
		default:
			t.Fatalf("teach this test to read %s, a %s", key, kind)
		}
	}
	return dump.String()
}

func TestDumpsHoldNoPersonalDataAndNoToken(t *testing.T) {
	eachDatabase(t, func(t *testing.T, v vars) {
		v["AUTH_TRUSTED_PROXIES"] = "127.0.0.1"
		s := start(t, v)
		first := s.call(201, "POST "+api+"/register", "", fmt.Sprintf(
			`{"email":%q,"password":%q,"username":%q,"full_name":%q,"phone":%q,"metadata":{"hobby":%q}}`,
			rig.Email, rig.Password, username, fullName, phone, metadata))
		second := s.call(200, "POST "+api+"/login", "", fmt.Sprintf(`{"username":%q,"password":%q}`, username, rig.Password))
		s.call(200, "POST "+api+"/refresh", "", first.refreshBody())
		s.call(204, "POST "+api+"/logout", second.Access, "")
		for _, email := range []string{rig.Email, stranger} {
			s.call(401, "POST "+api+"/login", "", fmt.Sprintf(`{"email":%q,"password":%q}`, email, wrongPassword))
		}
		// What is not in the dumps must be missing because it is sealed, not dropped.
		known := s.call(200, "GET "+api+"/me", first.Access, "").text + s.call(200, "GET "+api+"/sessions", first.Access, "").text
		secrets := []string{rig.Email, username, fullName, phone[3:], metadata, clientIP, userAgent}
		for _, secret := range secrets {
			if !strings.Contains(known, secret) {
				t.Errorf("the server never kept %q", secret)
			}
		}
		secrets = append(secrets, stranger, rig.Password, wrongPassword, rig.Secret, "PRIVATE KEY")
		for _, token := range s.tokens {
			// The end of a token is its signature or MAC, which may be kept decoded.
			last := strings.TrimPrefix(token[strings.LastIndex(token, ".")+1:], "lr1_")
			raw := rig.Must(base64.RawURLEncoding.DecodeString(last))
			secrets = append(secrets, token[len(token)-20:], string(raw[len(raw)-16:]))
		}

		dumps := map[string]string{"Postgres": dumpPostgres(t, v["DATABASE_URL"])}
		if url := v["REDIS_URL"]; url != "" {
			dumps["Redis"] = dumpRedis(t, url)
		}
		for name, dump := range dumps {
			if !holds(dump, first.User.ID) {
				t.Errorf("the dump of %s lacks even the user's ID", name)
			}
			for _, secret := range secrets {
				if holds(dump, secret) {
					t.Errorf("%s holds %q", name, secret)
				}
			}
		}
	})
}

func TestTheSearchFindsPlainProfiles(t *testing.T) {
	v := onPostgres(t)
	env := rig.Must(authenv.Load(t.Context(), v.getenv))
	defer env.Close()
	env.Config.PlainProfiles = true
	a := rig.Must(auth.New(t.Context(), env.Config))
	defer a.Close()
	ctx := auth.WithClient(t.Context(), auth.Client{IP: netip.MustParseAddr(clientIP), UserAgent: userAgent})
	rig.Must(a.Register(ctx, auth.Registration{
		Email: rig.Email, Password: rig.Password, Username: username, FullName: fullName, Phone: phone,
		Metadata: fmt.Appendf(nil, `{"hobby":%q}`, metadata),
	}))
	dump := dumpPostgres(t, v["DATABASE_URL"])
	for s, want := range map[string]bool{rig.Email: true, username: true, fullName: true, phone[3:]: true, metadata: true, clientIP: false, userAgent: false} {
		if holds(dump, s) != want {
			t.Errorf("%q: found is %t", s, !want)
		}
	}
}

func TestTheSearchSeesThroughEncodings(t *testing.T) {
	for _, prefix := range []string{"", "a", "ab"} {
		data := []byte(prefix + clientIP + "...")
		encoded := base64.RawURLEncoding.EncodeToString(data)
		for _, dump := range []string{hex.EncodeToString(data), encoded, hex.EncodeToString([]byte(encoded))} {
			rig.Equal(t, holds(dump, clientIP), true)
			rig.Equal(t, holds(dump, userAgent), false)
		}
	}
}
