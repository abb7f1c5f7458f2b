package session

import (
	"bytes"
	"strings"
	"testing"

	"github.com/google/uuid"

	"github.com/lintel-auth/auth/internal/seal"
)

// Only one token was made under this key, so nothing else may parse.
func FuzzParseRefreshToken(f *testing.F) {
	key := seal.Key{1}
	made := refreshToken{"01936b5e-7c3a-7def-8123-456789abcdef", "01936b5e-7c3b-7abc-9fff-fffffffffffe", 7}
	good := made.encode(&key, "shop")
	for _, raw := range []string{
		good, "", refreshPrefix, good[len(refreshPrefix):], good + "=", good + "\n", " " + good, strings.ToUpper(good),
		good[:20] + "\r\n" + good[20:], refreshPrefix + strings.Repeat("\n", len(good)-len(refreshPrefix)),
		strings.NewReplacer("-", "+", "_", "/").Replace(good), made.encode(&seal.Key{2}, "shop"),
	} {
		f.Add("shop", raw)
		f.Add("", raw)
	}
	for i := range good {
		f.Add("shop", good[:i])
		f.Add("shop", good[:i]+"A"+good[i+1:])
	}
	f.Fuzz(func(t *testing.T, realm, raw string) {
		var want refreshToken
		genuine := realm == "shop" && raw == good
		if genuine {
			want = made
		}
		if got, ok := parseRefreshToken(&key, realm, raw); ok != genuine || got != want {
			t.Errorf("%q in realm %q gave %+v, %t", raw, realm, got, ok)
		}
	})
}

func FuzzRefreshTokenRoundTrip(f *testing.F) {
	f.Add([]byte{}, uint64(0), "")
	f.Add(bytes.Repeat([]byte{0xff}, 20), ^uint64(0), "shop\x00")
	f.Fuzz(func(t *testing.T, ids []byte, counter uint64, realm string) {
		var b [32]byte
		copy(b[:], ids)
		key, made := seal.Key{1}, refreshToken{uuid.UUID(b[:16]).String(), uuid.UUID(b[16:]).String(), counter}
		raw := made.encode(&key, realm)
		if got, ok := parseRefreshToken(&key, realm, raw); !ok || got != made {
			t.Errorf("%+v came back as %+v, %t", made, got, ok)
		}
		if _, ok := parseRefreshToken(&key, realm+"\x00", raw); ok {
			t.Error("it parsed in another realm")
		}
	})
}
