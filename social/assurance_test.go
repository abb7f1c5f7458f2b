package social_test

import (
	"strings"
	"testing"

	"github.com/lintel-auth/auth/autherr"
	. "github.com/lintel-auth/auth/internal/testkit/rig"
	"github.com/lintel-auth/auth/social"
)

func TestMaxAgeIsCheckedAgainstAuthTime(t *testing.T) {
	strict := social.OIDC("strict", issuer, clientID, clientSecret)
	strict.Params = map[string]string{"max_age": "300"}
	w := newWorld(t, Memory(), social.Config{Providers: []social.Provider{strict}})
	now := w.Clock.Now().Unix()
	for _, change := range []JSON{{}, {"auth_time": now - 361}, {"auth_time": "now"}, {"auth_time": now - 361, "iat": nil}} {
		claims := mira()
		for name, value := range change {
			claims[name] = value
		}
		w.trip(w.Browser(), "strict", claims).Want(401, "INVALID_ID_TOKEN")
	}
	brought := w.idToken("acme", with(mira(), JSON{"auth_time": now - 361}))
	brought.Provider = "strict"
	Is(t, Err(w.social.Login(w.Ctx, social.Login{IDToken: brought})), autherr.ErrInvalidIDToken)
	w.nothingMade()
	w.visit("strict", with(mira(), JSON{"auth_time": now - 360}))

	github := social.GitHub(clientID, clientSecret)
	github.Params, strict.Params = strict.Params, map[string]string{"max_age": "5m"}
	for _, p := range []social.Provider{github, strict} {
		err := Err(social.New(New(t, Memory()).Auth, social.Config{Providers: []social.Provider{p}, Transport: w.out}))
		Equal(t, err != nil && strings.Contains(err.Error(), "max_age"), true)
	}
}

func TestAProvidersWordIsOneFactorAndItsTokensStayBehind(t *testing.T) {
	w := plain(t)
	w.Mux.Handle("/vault", w.Guard.MFA(Whoami))
	b := w.Browser()
	done := w.trip(b, "acme", with(mira(), JSON{"amr": []string{"pwd", "mfa"}, "acr": "high"}))
	b.Do("GET /vault", nil).Want(403, "MFA_REQUIRED")

	var seen strings.Builder
	Is(t, done.Header.Write(&seen), nil)
	seen.WriteString(done.Text + b.Call("GET /identities", nil).Want(200).Text + b.Do("GET /whoami", nil).Want(200).Text + w.Logs())
	Equal(t, strings.Contains(seen.String(), accessToken), false)
}
