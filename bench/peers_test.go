package bench

import (
	"net/http"
	"testing"
	"time"

	"github.com/alexedwards/scs/v2"
	"github.com/golang-jwt/jwt/v5"

	"github.com/lintel-auth/auth/internal/testkit/rig"
	"github.com/lintel-auth/auth/token"
)

const bearer = "Bearer "

// typedClaims is golang-jwt at its fastest: plain fields decode in less time than
// jwt.RegisteredClaims, whose dates and audience have unmarshalers of their own.
type typedClaims token.Claims

func (c *typedClaims) GetExpirationTime() (*jwt.NumericDate, error) { return date(c.ExpiresAt), nil }
func (c *typedClaims) GetIssuedAt() (*jwt.NumericDate, error)       { return date(c.IssuedAt), nil }
func (c *typedClaims) GetNotBefore() (*jwt.NumericDate, error)      { return date(c.NotBefore), nil }
func (c *typedClaims) GetIssuer() (string, error)                   { return c.Issuer, nil }
func (c *typedClaims) GetSubject() (string, error)                  { return c.Subject, nil }
func (c *typedClaims) GetAudience() (jwt.ClaimStrings, error)       { return []string{c.Audience}, nil }

func date(unix int64) *jwt.NumericDate {
	if unix == 0 {
		return nil
	}
	return &jwt.NumericDate{Time: time.Unix(unix, 0)}
}

// jwtParsers parse the token in a header value with one reused Parser, which checks
// only the signature and the times.
func jwtParsers(k keyPair) (typed, mapped func(header string)) {
	parser := jwt.NewParser()
	key := func(*jwt.Token) (any, error) { return k.peer, nil }
	return func(h string) { rig.Must(parser.ParseWithClaims(h[len(bearer):], new(typedClaims), key)) },
		func(h string) { rig.Must(parser.Parse(h[len(bearer):], key)) }
}

// scsSessions returns a handler that needs a session, and a Cookie header for each
// user. A session holds only the user's ID, and reading it writes nothing back.
func scsSessions(b *testing.B, users []token.Claims) (h http.Handler, cookies []string) {
	m := scs.New()
	for _, u := range users {
		ctx := rig.Must(m.Load(b.Context(), ""))
		m.Put(ctx, "sub", u.Subject)
		id, _, err := m.Commit(ctx)
		rig.Is(b, err, nil)
		cookies = append(cookies, m.Cookie.Name+"="+id)
	}
	return m.LoadAndSave(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if !m.Exists(r.Context(), "sub") {
			w.WriteHeader(http.StatusUnauthorized)
		}
	})), cookies
}
