package httpapi_test

import (
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"
	goredis "github.com/redis/go-redis/v9"

	"github.com/lintel-auth/auth"
	"github.com/lintel-auth/auth/autherr"
	. "github.com/lintel-auth/auth/internal/testkit/rig"
	"github.com/lintel-auth/auth/internal/testkit/testenv"
	"github.com/lintel-auth/auth/store/postgres"
	"github.com/lintel-auth/auth/store/redis"
)

func credentials(extra ...any) JSON {
	body := JSON{"email": Email, "password": Password}
	for i := 0; i < len(extra); i += 2 {
		body[extra[i].(string)] = extra[i+1]
	}
	return body
}

func TestWholeFlowWithBearerTokens(t *testing.T) {
	EachStore(t, func(t *testing.T, b Backend) {
		r := New(t, b)
		c := r.HTTP()
		reply := c.Call("POST /register", credentials("full_name", "Mira", "role", "admin", "email_verified", true)).Want(201)
		Equal(t, reply.Header.Get("Cache-Control"), "no-store")
		Equal(t, len(reply.Cookies), 0)
		first := reply.Tokens()
		Equal(t, fmt.Sprint(first.TokenType, first.ExpiresIn, first.User.Role, first.User.EmailVerified), fmt.Sprint("Bearer", 900, "user", false))
		c.Call("POST /register", credentials()).Want(409, "IDENTIFIER_TAKEN")
		Equal(t, c.Call("POST /login", credentials("password", "wrong")).Want(401, "INVALID_CREDENTIALS").Header.Get("WWW-Authenticate"), "Bearer")

		tokens := c.Call("POST /login", credentials()).Want(200).Tokens()
		c.Do("GET /whoami", nil).Want(401, "NO_TOKEN")
		Equal(t, c.Bearer(tokens).Do("GET /whoami", nil).Want(200).String("sub"), first.User.ID)
		me := c.Bearer(tokens).Call("GET /me", nil).Want(200)
		for field := range strings.FieldsSeq("id email username full_name phone avatar_url locale timezone role permissions " +
			"email_verified mfa_enabled is_active last_login_at metadata") {
			if me.JSON[field] == nil {
				t.Errorf("/me lacks %s", field)
			}
		}
		Equal(t, me.String("last_login_at"), "2031-03-04T05:06:07Z")
		// A client may send the whole user back, but cannot change what is not its to change.
		me.JSON["full_name"], me.JSON["role"] = "Mira K", "admin"
		updated := c.Bearer(tokens).Call("PUT /profile", me.JSON).Want(200)
		Equal(t, updated.String("full_name")+updated.String("role"), "Mira Kuser")
		me.JSON["email"] = "other@example.test"
		c.Bearer(tokens).Call("PUT /profile", me.JSON).Want(422)

		r.Clock.Advance(time.Hour)
		c.Bearer(tokens).Do("GET /whoami", nil).Want(401, "TOKEN_EXPIRED")
		tokens = c.Call("POST /refresh", JSON{"refresh_token": tokens.RefreshToken}).Want(200).Tokens()
		signedIn := c.Bearer(tokens)
		verdict := c.Call("POST /verify-token", JSON{"token": tokens.AccessToken}).Want(200)
		Equal(t, verdict.JSON["valid"] == true && verdict.JSON["claims"].(JSON)["email"] == Email, true)

		Equal(t, len(signedIn.Call("GET /sessions", nil).Want(200).JSON["sessions"].([]any)), 2)
		Equal(t, signedIn.Call("GET /sessions?limit=1", nil).Want(200).String("next_cursor"), tokens.SessionID)
		signedIn.Call("DELETE /sessions/"+first.SessionID, nil).Want(403, "REAUTH_REQUIRED")
		tokens = signedIn.Call("POST /reauthenticate", JSON{"password": Password}).Want(200).Tokens()
		signedIn = c.Bearer(tokens)
		signedIn.Call("DELETE /sessions/"+first.SessionID, nil).Want(204)
		signedIn.Call("DELETE /sessions/"+first.SessionID, nil).Want(404)
		signedIn.Call("PUT /password/change", JSON{"current_password": Password, "new_password": "weak"}).Want(422, "WEAK_PASSWORD")
		signedIn.Call("PUT /password/change", JSON{"current_password": Password, "new_password": "Lantern-Fig-77"}).Want(204)

		signedIn.Call("POST /logout", nil).Want(204)
		signedIn.Do("GET /whoami", nil).Want(401, "INVALID_TOKEN")
		c.Call("POST /refresh", JSON{"refresh_token": tokens.RefreshToken}).Want(401, "INVALID_TOKEN")
		Equal(t, c.Call("POST /verify-token", JSON{"token": tokens.AccessToken}).Want(200).Text, `{"valid":false,"code":"INVALID_TOKEN"}`+"\n")
		Equal(t, len(c.Call("GET /.well-known/jwks.json", nil).Want(200).JSON["keys"].([]any)), 1)
	})
}

func TestBadInputIsNamedAndChangesNothing(t *testing.T) {
	EachStore(t, func(t *testing.T, b Backend) {
		r := New(t, b)
		c := r.HTTP().Bearer(r.SignUp(Email))
		before := len(r.Events())
		for _, route := range []string{"POST /register", "POST /login", "POST /refresh", "POST /logout", "PUT /profile", "PUT /password/change", "POST /verify-token"} {
			for body, want := range map[string]string{
				`{"email":`:          "not valid JSON",
				`{} {}`:              "not valid JSON",
				`email=a&password=b`: "not valid JSON",
				`[]`:                 "JSON object",
				`null`:               "JSON object",
				`{"a":"\u0000"}`:     "NUL",
				"{\"a\":\"\x00\"}":   "NUL",
				"{\"a\":\"\xff\"}":   "UTF-8",
				`{"a":"\ud800"}`:     "surrogate",
				`{"a":` + strings.Repeat("[", 32) + strings.Repeat("]", 32) + `}`: "32 levels",
				`{"username":1,"refresh_token":1,"new_password":1,"token":1}`:     `" must be a string`,
			} {
				if got := c.Call(route, body).Want(400, "MALFORMED_REQUEST").String("error"); !strings.Contains(got, want) {
					t.Errorf("%s %.30q: %q does not mention %q", route, body, got, want)
				}
			}
			c.Call(route, `{"a":"`+strings.Repeat("x", 64<<10)+`"}`).Want(413, "REQUEST_TOO_LARGE")
		}
		Equal(t, c.Call("POST /login", credentials("remember_me", "yes")).Want(400).String("error"), `The field "remember_me" must be true or false.`)
		c.Call("POST /login", credentials("transport", "pigeon")).Want(422)
		Equal(t, len(c.Call("POST /login", nil).Want(422, "VALIDATION_FAILED").JSON["details"].(JSON)["violations"].([]any)), 2)
		for _, query := range []string{"limit=many", "cursor=%00", "cursor=%ff", "cursor=%zz"} {
			c.Call("GET /sessions?"+query, nil).Want(400)
		}
		c.Call("DELETE /sessions/%00%ff", nil).Want(404)
		c.With("Authorization", "Bearer "+strings.Repeat("a.", 5000)).Call("GET /me", nil).Want(401, "INVALID_TOKEN")
		c.Call("GET /nothing", nil).Want(404, "NOT_FOUND")
		Equal(t, c.Call("GET /login", nil).Want(405).Header.Get("Allow"), "POST")
		Equal(t, len(r.Events()), before)
		c.Call("POST /login", "\ufeff"+`{"email":"`+Email+`","password":"`+Password+`"}`).Want(200)
	})
}

func TestForgedForwardingHeadersDoNotResetALimit(t *testing.T) {
	for name, c := range map[string]struct {
		proxies []string
		header  string
	}{
		"no proxy":              {nil, "203.0.113.%d"},
		"forged behind a proxy": {[]string{"127.0.0.0/8"}, "203.0.113.%d, 198.51.100.1"},
		"within one /64":        {[]string{"127.0.0.0/8"}, "2001:db8:0:1:%d::1"},
	} {
		t.Run(name, func(t *testing.T) {
			r := New(t, Memory(), Limited, func(cfg *auth.Config) { cfg.HTTP.TrustedProxies = c.proxies })
			guess := func(from string) *Reply {
				return r.HTTP().With("X-Forwarded-For", from).Call("POST /login", credentials())
			}
			for i := range 5 {
				guess(fmt.Sprintf(c.header, i)).Want(401)
			}
			Equal(t, guess(fmt.Sprintf(c.header, 9)).Want(429, "RATE_LIMITED").Header.Get("Retry-After"), "60")
			Equal(t, guess("198.51.100.2").Status == 401, c.proxies != nil)
		})
	}
}

func TestRealmComesFromTheRequest(t *testing.T) {
	r := New(t, Memory(), func(c *auth.Config) {
		c.HTTP.Prefix = "/auth/"
		c.HTTP.Realm = func(r *http.Request) (string, error) {
			if realm, ok := strings.CutSuffix(r.Host, ".example.test"); ok {
				return realm, nil
			}
			return "", autherr.ErrNotFound
		}
	})
	north, south := r.HTTP().With("Host", "north.example.test"), r.HTTP().With("Host", "south.example.test")
	tokens := north.Do("POST /auth/register", credentials()).Want(201).Tokens()
	north.Bearer(tokens).Do("GET /whoami", nil).Want(200)
	south.Bearer(tokens).Do("GET /whoami", nil).Want(401)
	south.Call("POST /login", credentials()).Want(401)
	Equal(t, south.Call("POST /verify-token", JSON{"token": tokens.AccessToken}).JSON["valid"], any(false))
	r.HTTP().Call("POST /login", credentials()).Want(404)
}

func TestRealOutagesGive503AndCostNothing(t *testing.T) {
	for _, down := range []string{"postgres", "redis"} {
		t.Run(down, func(t *testing.T) {
			t.Parallel()
			direct, prefix := testenv.Redis(t)
			database := Must(url.Parse(testenv.PostgresURL(t)))
			proxies := map[string]*testenv.TCPProxy{
				"postgres": testenv.Proxy(t, database.Host),
				"redis":    testenv.Proxy(t, direct.(*goredis.Client).Options().Addr),
			}
			database.Host = proxies["postgres"].Addr
			pool := Must(pgxpool.New(t.Context(), database.String()))
			t.Cleanup(pool.Close)
			client := goredis.NewClient(&goredis.Options{
				Addr: proxies["redis"].Addr, Password: direct.(*goredis.Client).Options().Password, MaxRetries: -1, DialerRetries: 1, PoolSize: 100,
			})
			t.Cleanup(func() { client.Close() })
			r := New(t, Backend{Store: redis.New(postgres.New(pool, postgres.Options{}), client, redis.Options{Prefix: prefix})}, Limited)

			browser := r.Browser()
			browser.Call("POST /register", credentials("transport", "cookie")).Want(201)
			browser.Do("GET /whoami", nil).Want(200)
			proxies[down].Cut()
			r.Clock.Advance(2 * time.Second)
			for range 11 {
				browser.Call("POST /login", credentials()).Want(503)
			}
			for _, reply := range []*Reply{browser.Do("GET /whoami", nil), browser.Call("POST /refresh", nil), browser.Call("POST /logout", nil)} {
				Equal(t, reply.Want(503, "SERVICE_UNAVAILABLE").Header.Get("Retry-After"), "1")
				Equal(t, len(reply.Cookies), 0)
				Equal(t, strings.Contains(reply.Text, "127.0.0.1"), false)
			}
			proxies[down].Restore()
			pool.Reset()
			browser.Do("GET /whoami", nil).Want(200)
			browser.Call("POST /refresh", nil).Want(200)
			browser.Call("POST /login", credentials()).Want(200)
			if logs := r.Logs(); !strings.Contains(logs, "request failed") || strings.Contains(logs, "mira") || strings.Contains(logs, Password) {
				t.Errorf("logs: %s", logs)
			}
		})
	}
}
