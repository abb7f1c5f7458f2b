package browser

import (
	"fmt"
	"html"
	"net"
	"net/http"
	"net/http/httptest"
	"net/url"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/oauth2-proxy/mockoidc"

	. "github.com/lintel-auth/auth/internal/testkit/rig"
	"github.com/lintel-auth/auth/middleware"
	"github.com/lintel-auth/auth/social"
)

// consentPage turns the provider's redirect into a page with a button, so that the way
// back starts on its site, by GET or by POST, as with a real one.
func consentPage(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path != mockoidc.AuthorizationEndpoint {
			next.ServeHTTP(w, r)
			return
		}
		redirect := httptest.NewRecorder()
		next.ServeHTTP(redirect, r)
		back := Must(url.Parse(redirect.Header().Get("Location")))
		params, method := back.Query(), map[string]string{"": "get", "form_post": "post"}[r.FormValue("response_mode")]
		back.RawQuery = ""
		fmt.Fprintf(w, `<!doctype html><form method=%s action="%s"><input name=code value="%s"><input name=state value="%s"><button>Allow</button></form>`,
			method, back, html.EscapeString(params.Get("code")), html.EscapeString(params.Get("state")))
	})
}

// The provider is on 127.0.0.1 and the application on localhost, which are two sites.
func TestAProviderSignsChromiumInToAGuardedPage(t *testing.T) {
	idp := Must(mockoidc.NewServer(nil))
	Is(t, idp.AddMiddleware(consentPage), nil)
	Is(t, idp.Start(Must(net.Listen("tcp", "127.0.0.1:0")), nil), nil)
	t.Cleanup(func() { _ = idp.Server.Close() })
	s := newSite(t, func(r *Rig) {
		idp.FastForward(time.Until(r.Clock.Now()))
		posting := social.OIDC("post", idp.Issuer(), idp.ClientID, idp.ClientSecret)
		posting.Params = map[string]string{"response_mode": "form_post"}
		r.Features = append(r.Features, Must(social.New(r.Auth, social.Config{
			Providers: []social.Provider{social.OIDC("get", idp.Issuer(), idp.ClientID, idp.ClientSecret), posting},
		})))
		r.Mux.Handle("GET /home", r.Guard.Optional(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			fmt.Fprintf(w, `<!doctype html><p id=home>%t</p>`, middleware.Claims(r.Context()) != nil)
		})))
	})
	b := newTab(t)
	for _, provider := range []string{"get", "post"} {
		b.open(s.url + "/api/v1/auth/oauth/" + provider + "?redirect_to=/home")
		b.do(chromedp.Click("button"))
		Equal(t, get(b, chromedp.Text("#home")), "true")
		Equal(t, eval[string](b, `location.search + document.referrer`), "")
		Equal(t, eval[int](b, `fetch("/api/v1/auth/logout", {method: "POST"}).then(r => r.status)`), 204)
	}
}
