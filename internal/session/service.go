package session

import (
	"context"
	"crypto/hmac"
	"slices"
	"time"

	"github.com/lintel-auth/auth/autherr"
	"github.com/lintel-auth/auth/internal/caller"
	"github.com/lintel-auth/auth/internal/ident"
	"github.com/lintel-auth/auth/internal/vault"
	"github.com/lintel-auth/auth/token"
)

// Service is documented by auth.Service.
type Service struct {
	Role     string
	Tenants  []string
	Secret   string
	Lifetime time.Duration
}

func (s Service) allows(tenantID string) bool {
	return len(s.Tenants) == 0 || slices.Contains(s.Tenants, tenantID)
}

// IssueService returns a token for a registered service, and records that.
func (ss *Sessions) IssueService(ctx context.Context, name, tenantID string) (token.Issued, error) {
	service, ok := ss.Services[name]
	switch {
	case !ok:
		return token.Issued{}, autherr.ErrNotFound.WithMessage("There is no such service.")
	case tenantID != ident.Clean(tenantID, ident.MaxID):
		return token.Issued{}, vault.Invalid("tenant_id", "format", "This is not a tenant's ID.")
	case !service.allows(tenantID):
		return token.Issued{}, autherr.ErrForbidden.WithMessage("This service may not have that tenant scope.")
	}
	c := ss.baseClaims(token.Service, caller.Realm(ctx), name, ss.DB.Now(), service.Lifetime)
	c.Role, c.TenantID = service.Role, tenantID
	signed, err := ss.sign(ctx, c, nil)
	if err == nil {
		details := map[string]string{"service": name, "token_id": c.ID}
		err = ss.DB.Record(ctx, vault.Event{Type: "service.token_issued", TenantID: tenantID, Details: details})
	}
	if err != nil {
		return token.Issued{}, err
	}
	return token.Issued{AccessToken: signed, TokenType: "Bearer", ExpiresIn: int(c.ExpiresAt - c.IssuedAt)}, nil
}

// LoginService is IssueService for a caller who must first show the service's secret.
func (ss *Sessions) LoginService(ctx context.Context, name, tenantID, secret string) (token.Issued, error) {
	if ss.DB.InTx(ctx) {
		return token.Issued{}, vault.ErrInTx
	}
	try, err := ss.DB.Limiter.Begin(ctx, ss.DB.IPKey(ctx, "service"), ss.Attempts.PerIP)
	if err != nil {
		return token.Issued{}, err
	}
	want := ss.Services[name].Secret
	// Hashing first hides the secret's length.
	given, wanted := ss.DB.Keys.Proof.MAC("service", secret), ss.DB.Keys.Proof.MAC("service", want)
	if !hmac.Equal(given[:], wanted[:]) || len(want) == 0 {
		try.Fail()
		return token.Issued{}, ss.Attempts.RecordFailure(ctx, "service.login_failed", nil, "secret", autherr.ErrInvalidCredentials)
	}
	try.Refund(ctx)
	return ss.IssueService(ctx, name, tenantID)
}

// confirmService holds a token to the registry as it is now.
func (ss *Sessions) confirmService(c *token.Claims) error {
	switch service, ok := ss.Services[c.Subject]; {
	case !ok:
		return autherr.ErrInvalidToken
	case service.Role != c.Role || !service.allows(c.TenantID):
		return autherr.ErrTokenStale
	}
	return nil
}
