package auth

import (
	"context"
	"crypto/rand"
	"fmt"
	"time"

	"github.com/lintel-auth/auth/autherr"
	"github.com/lintel-auth/auth/internal/callback"
	"github.com/lintel-auth/auth/internal/caller"
	"github.com/lintel-auth/auth/internal/kit"
	"github.com/lintel-auth/auth/token"
)

// Tokens is the result of a sign-in or a refresh. Its JSON is what the HTTP API returns.
type Tokens struct {
	AccessToken string `json:"access_token"`
	// RefreshToken works once: each refresh returns its successor.
	RefreshToken string `json:"refresh_token,omitempty"`
	TokenType    string `json:"token_type"` // "Bearer"
	// ExpiresIn and RefreshExpiresIn are the seconds that each token has left.
	ExpiresIn        int    `json:"expires_in"`
	RefreshExpiresIn int    `json:"refresh_expires_in"`
	SessionID        string `json:"session_id"`
	// TenantID is the active tenant, if there is one.
	TenantID string `json:"tenant_id,omitempty"`
	User     *User  `json:"user"`
	// MFAEnrollmentRequired says that the access token is good only for enrolling a
	// second factor. The refresh after that brings a full one.
	MFAEnrollmentRequired bool `json:"mfa_enrollment_required,omitempty"`
}

// issue makes the tokens for a session as it stands. It writes nothing.
func (a *Auth) issue(ctx context.Context, u *kit.User, s *kit.Session) (*Tokens, error) {
	now := a.kit.Now()
	life := min(s.AccessTTL, s.ExpiresAt.Sub(now))
	if s.IdleTimeout > 0 {
		// A user who is active only on other services must refresh in time.
		life = min(life, s.IdleTimeout/2)
	}
	c := a.baseClaims(token.Access, u.Realm, u.ID, now, life)
	c.SessionID, c.Version, c.Role = s.ID, u.ClaimsVersion, u.Role
	c.Email, c.EmailVerified, c.Username = u.Email, u.EmailVerified, u.Username
	c.Methods, c.AuthTime, c.DeviceID = s.Methods, s.AuthTime.Unix(), s.DeviceID

	c.Grants = u.Grants
	if err := a.fillTenants(ctx, u, s, c); err != nil {
		return nil, err
	}
	if err := a.fillSubscriptions(ctx, u, c); err != nil {
		return nil, err
	}
	if a.owesFactor(u, s, c.TenantRole) {
		c.Type, c.Audience = token.Setup, c.Audience+token.SetupAudience
	}

	var custom map[string]any
	var err error
	if hook := a.cfg.Hooks.Claims; hook != nil {
		if custom, err = hook(ctx, SessionInfo{a.publicUser(u), publicSession(s)}); err != nil {
			return nil, kit.Outage(err)
		}
	}
	access, err := a.sign(ctx, c, custom)
	if err != nil {
		return nil, err
	}
	return &Tokens{
		AccessToken: access, TokenType: "Bearer", ExpiresIn: int(c.ExpiresAt - c.IssuedAt),
		RefreshToken:     refreshToken{u.ID, s.ID, s.Counter}.encode(&a.kit.Keys.Proof, u.Realm),
		RefreshExpiresIn: int(wholeSeconds(s.ExpiresAt.Sub(now))),
		SessionID:        s.ID, TenantID: c.TenantID, User: a.holderOf(u, c), MFAEnrollmentRequired: c.Type == token.Setup,
	}, nil
}

func (a *Auth) baseClaims(t token.Type, realm, subject string, now time.Time, life time.Duration) *token.Claims {
	return &token.Claims{
		Issuer: a.cfg.Tokens.Issuer, Audience: a.cfg.Tokens.Audience, Type: t, Realm: realm, Subject: subject,
		ID: rand.Text(), IssuedAt: now.Unix(), ExpiresAt: now.Unix() + wholeSeconds(life),
	}
}

func wholeSeconds(d time.Duration) int64 { return max(1, int64(d.Round(time.Second)/time.Second)) }

// sign refuses a token that would be dropped later, by a browser or by Verify.
func (a *Auth) sign(ctx context.Context, c *token.Claims, custom map[string]any) (string, error) {
	// A node that has lost the feed may not know that its key was dropped.
	if !a.kit.Feed.Cache.Trusted(a.cfg.Now()) {
		if err := a.reloadKeys(ctx); err != nil {
			return "", err
		}
	}
	key := a.kit.Keys.Signer(a.kit.Now())
	sign := func(context.Context, *token.Claims) (string, error) { return key.Sign(c, custom) }
	if len(a.cfg.Tokens.Keys) > 0 && key.Algorithm() != token.HS256 {
		sign = callback.WrapValue(a.kit.Host, "Tokens.Keys", sign) // its signer may be the host's code
	}
	signed, err := sign(ctx, c)
	if err != nil {
		return "", kit.Outage(err)
	}
	limit, where := a.cfg.Input.TokenBytes, "a token"
	if cookie := caller.From(ctx).MaxToken; cookie > 0 && cookie < limit {
		limit, where = cookie, "a 4,096-byte cookie"
	}
	if len(signed) > limit {
		return "", autherr.ErrTokenTooLarge.WithMessage(fmt.Sprintf(
			"The claims make the access token %d bytes long, and %s holds %d. Add fewer claims.", len(signed), where, limit))
	}
	return signed, nil
}
