package social_test

import (
	"crypto/sha256"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"github.com/lintel-auth/auth/autherr"
	. "github.com/lintel-auth/auth/internal/testkit/rig"
	"github.com/lintel-auth/auth/internal/testkit/rig/idp"
	"github.com/lintel-auth/auth/social"
)

func TestAnIDTokenWorksOnce(t *testing.T) {
	eachStore(t, func(t *testing.T, w *world) {
		var login social.Login
		for range 2 { // signing up, then in
			login.IDToken = w.idToken("acme", with(mira(), JSON{"aud": "ios-app"}))
			outcomes := Race(5, func(int) error { return Err(w.social.Login(w.Ctx, login)) })
			Equal(t, [2]int{outcomes[""], outcomes["INVALID_ID_TOKEN"]}, [2]int{1, 4})
		}
		// The last character of this signature has bits that decoders ignore.
		last := len(login.Token) - 1
		login.Token = login.Token[:last] + string(login.Token[last]+1)
		err := Err(w.social.Login(w.In("north"), login))
		Equal(t, strings.Contains(fmt.Sprint(err), "already used"), true)

		linked := w.idToken("loose", JSON{"sub": "2"})
		Must(w.social.Link(w.Ctx, w.Claims(w.SignUp("ola@example.test")), linked))
		Is(t, Err(w.social.Login(w.Ctx, social.Login{IDToken: linked})), autherr.ErrInvalidIDToken)
	})
}

func TestBadIDTokensFromAnAppCreateNothing(t *testing.T) {
	w := plain(t)
	now, hashed := w.Clock.Now().Unix(), fmt.Sprintf("%x", sha256.Sum256([]byte(nonce)))
	send := func(raw, nonce string) *Reply {
		return w.HTTP().Call("POST /oauth/acme/token", JSON{"id_token": raw, "nonce": nonce, "full_name": "From App", "provider": "loose"})
	}
	good := JSON{"sub": "1", "nonce": nonce, "iss": issuer, "aud": clientID, "iat": now, "exp": now + 60}
	for _, change := range []JSON{
		{"nonce": "other"}, {"nonce": nil}, {"nonce": strings.Repeat("a", 64)}, {"aud": "other"}, {"iss": looseIssuer},
		{"iat": now - 601}, {"iat": now + 61}, {"exp": now - 61},
	} {
		send(w.out.Sign(with(good, change)), nonce).Want(401, "INVALID_ID_TOKEN")
	}
	forge := func(method jwt.SigningMethod, key any) string {
		forged := jwt.NewWithClaims(method, jwt.MapClaims(good))
		forged.Header["kid"] = "first"
		return Must(forged.SignedString(key))
	}
	for _, raw := range []string{
		"junk", "a.b.c", strings.Repeat("a", 40<<10), forge(jwt.SigningMethodNone, jwt.UnsafeAllowNoneSignatureType),
		forge(jwt.SigningMethodHS256, []byte(clientSecret)), forge(jwt.SigningMethodRS256, idp.RSAKeys()[1]),
	} {
		send(raw, nonce).Want(401, "INVALID_ID_TOKEN")
	}
	send(w.out.Sign(with(good, JSON{"nonce": nil})), "").Want(422)
	send("", nonce).Want(422)

	raw := w.out.Sign(with(good, JSON{"nonce": hashed}))
	send(raw, hashed).Want(401, "INVALID_ID_TOKEN") // all that a thief of the token knows
	w.nothingMade()
	Equal(t, send(raw, nonce).Want(200).Tokens().User.FullName, "From App")
}

func TestKeysFollowTheProviderAtABoundedRate(t *testing.T) {
	w := plain(t)
	w.visit("acme", mira())
	w.out.Rotate()
	for range 10 {
		Is(t, Err(w.native("acme", mira())), autherr.ErrInvalidIDToken)
	}
	Equal(t, w.out.Count(issuer+"/keys"), 1)
	w.Clock.Advance(2 * time.Second)
	Is(t, Err(w.native("acme", mira())), nil)

	// A token straight from the provider need not wait.
	w.out.Rotate()
	w.visit("acme", mira())

	// A key that was withdrawn stops working, though no token has named its successor.
	w.Clock.Advance(time.Hour)
	old := w.idToken("acme", mira())
	w.out.Rotate()
	Is(t, Err(w.social.Login(w.Ctx, social.Login{IDToken: old})), autherr.ErrInvalidIDToken)
}
