package auth

import (
	"cmp"
	"context"
	"crypto/hmac"
	"maps"
	"net/http"
	"regexp"
	"slices"
	"time"
	"unicode/utf8"

	"github.com/lintel-auth/auth/autherr"
	"github.com/lintel-auth/auth/internal/ident"
	"github.com/lintel-auth/auth/internal/kit"
	"github.com/lintel-auth/auth/token"
)

// Service is an entry of Config.Services: a program that may hold tokens.
type Service struct {
	// Role is the role in its tokens. Default "service".
	Role string
	// Tenants, if set, lists the tenants that its tokens may be scoped to, and makes
	// a scope required.
	Tenants []string
	// Secret, text of 32 bytes or more, lets it fetch its own tokens over HTTP. Without
	// one, only Go calls issue them.
	Secret string
	// Lifetime is how long its tokens last. Default 1 hour.
	Lifetime time.Duration
}

func (s *settings) checkServices(m *mistakes) {
	valid := regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9._-]{0,63}$`)
	s.Services = maps.Clone(s.Services)
	for _, name := range slices.Sorted(maps.Keys(s.Services)) {
		service, field := s.Services[name], "Services["+name+"]"
		if !valid.MatchString(name) || kit.IsID(name) {
			m.add(field, "a name has 1 to 64 letters, digits, dots, dashes and underscores, and is not a UUID")
		}
		if n := len(service.Secret); (n > 0 && n < minSecret) || !utf8.ValidString(service.Secret) {
			m.add(field+".Secret", "must be text of at least %d bytes", minSecret)
		}
		seconds(m, field+".Lifetime", &service.Lifetime, time.Hour)
		service.Role = cmp.Or(service.Role, "service")
		service.Tenants = slices.Clone(service.Tenants)
		s.Services[name] = service
	}
}

func (s Service) allows(tenantID string) bool {
	return len(s.Tenants) == 0 || slices.Contains(s.Tenants, tenantID)
}

// Services issues tokens for calls between programs. They belong to the context's
// realm, and never pass as a user's.
type Services struct{ a *Auth }

// Services returns the calls on service tokens.
func (a *Auth) Services() Services { return Services{a} }

// ServiceRequest asks for a service token.
type ServiceRequest struct {
	Name string `json:"service"`
	// TenantID, if set, scopes the token to one tenant.
	TenantID string `json:"tenant_id"`
}

// Issue returns a token for a registered service, and records that.
func (s Services) Issue(ctx context.Context, r ServiceRequest) (token.Issued, error) {
	a := s.a
	service, ok := a.cfg.Services[r.Name]
	switch {
	case !ok:
		return token.Issued{}, autherr.ErrNotFound.WithMessage("There is no such service.")
	case r.TenantID != ident.Clean(r.TenantID, maxDeviceID):
		return token.Issued{}, kit.Invalid("tenant_id", "format", "This is not a tenant's ID.")
	case !service.allows(r.TenantID):
		return token.Issued{}, autherr.ErrForbidden.WithMessage("This service may not have that tenant scope.")
	}
	c := a.baseClaims(token.Service, realmOf(ctx), r.Name, a.kit.Now(), service.Lifetime)
	c.Role, c.TenantID = service.Role, r.TenantID
	signed, err := a.sign(ctx, c, nil)
	if err == nil {
		details := map[string]string{"service": r.Name, "token_id": c.ID}
		err = a.kit.Record(ctx, kit.Event{Type: "service.token_issued", TenantID: r.TenantID, Details: details})
	}
	if err != nil {
		return token.Issued{}, err
	}
	return token.Issued{AccessToken: signed, TokenType: "Bearer", ExpiresIn: int(c.ExpiresAt - c.IssuedAt)}, nil
}

// Login is Issue for a caller who must first show the service's secret.
func (s Services) Login(ctx context.Context, r ServiceRequest, secret string) (token.Issued, error) {
	a := s.a
	if a.kit.InTx(ctx) {
		return token.Issued{}, errInTx
	}
	try, err := a.kit.Limiter.Begin(ctx, a.ipKey(ctx, "service"), a.cfg.rules.loginIP)
	if err != nil {
		return token.Issued{}, err
	}
	want := a.cfg.Services[r.Name].Secret
	// Hashing first hides the secret's length.
	given, wanted := a.kit.Keys.Proof.MAC("service", secret), a.kit.Keys.Proof.MAC("service", want)
	if !hmac.Equal(given[:], wanted[:]) || len(want) == 0 {
		try.Fail()
		return token.Issued{}, a.recordFailure(ctx, "service.login_failed", nil, "secret", autherr.ErrInvalidCredentials)
	}
	try.Refund(ctx)
	return s.Issue(ctx, r)
}

// Transport returns a transport that sends requests as the service, in ctx's realm.
// base may be nil.
func (s Services) Transport(ctx context.Context, r ServiceRequest, base http.RoundTripper) http.RoundTripper {
	client := Client{Realm: realmOf(ctx)}
	return token.NewTransport(func(ctx context.Context) (token.Issued, error) {
		return s.Issue(WithClient(ctx, client), r)
	}, base)
}

// confirmService holds a token to the registry as it is now.
func (a *Auth) confirmService(c *token.Claims) error {
	switch service, ok := a.cfg.Services[c.Subject]; {
	case !ok:
		return autherr.ErrInvalidToken
	case service.Role != c.Role || !service.allows(c.TenantID):
		return autherr.ErrTokenStale
	}
	return nil
}
