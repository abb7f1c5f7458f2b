package scenario_test

import (
	"errors"
	"slices"
	"time"

	"github.com/lintel-auth/auth"
	"github.com/lintel-auth/auth/autherr"
	. "github.com/lintel-auth/auth/internal/testkit/rig"
	"github.com/lintel-auth/auth/sender"
	"github.com/lintel-auth/auth/token"
)

// These are what must hold at each point of a history, and at its end.

func (m *model) checkAdmitted(u *auth.User) {
	insist(u.Active, "a disabled account has a session")
	insist(u.EmailVerified || !m.verification, "an unverified account has a session, though verification is required")
}

// checkIssued holds a new token to the gate's rules, and returns its claims.
func (p *party) checkIssued(t *auth.Tokens) *token.Claims {
	c, u := Must(p.claimsOf(t)), Must(p.Users().Get(p.Ctx, t.User.ID))
	p.checkAdmitted(u)
	marked, byPasskey := slices.Contains(c.Methods, "mfa"), slices.Contains(c.Methods, "passkey")
	hasPasskey := slices.ContainsFunc(p.waysOf(u.ID), func(w auth.WayIn) bool { return w.Kind == "passkey" })
	insist(marked || !u.MFAEnabled, "amr is %v, though the account has a second factor", c.Methods)
	insist(!marked || u.MFAEnabled || (byPasskey && hasPasskey), "amr is %v, with no factor behind it", c.Methods)
	insist(!marked || byPasskey || len(c.Methods) > 2, "amr is %v, which is one factor", c.Methods)
	insist((c.Type == token.Setup) == (p.mfa && !marked), "a token with amr %v has the type %s", c.Methods, c.Type)
	return c
}

func (m *model) waysOf(id string) []auth.WayIn { return Must(m.Users().WaysIn(m.Ctx, id)).WaysIn }

func (m *model) erasureStands() bool { return Must(m.privacy.For(m.account).Erasure(m.Ctx)).Requested }

func (m *model) checkSessions() {
	for _, u := range m.live {
		m.checkAdmitted(u)
	}
	for _, t := range m.stranger.tokens {
		insist(m.live[t.SessionID] == nil || t.User.ID != m.account, "the stranger has a session in the account that the owner verified")
	}
	for session, link := range m.emailChanges {
		if m.live[session] == nil {
			insist(m.Recovery().VerifyEmail(m.Ctx, link) != nil, "an email change outlived the session that asked for it")
			delete(m.emailChanges, session)
		}
	}
}

var errUnwanted = errors.New("leaves it, not having signed up")

func (p *party) openVerification(message sender.Message, id string, sent time.Time) error {
	if p == p.owner && !p.wanted[id] {
		return errUnwanted
	}
	u := p.at(message.To)
	due := u != nil && u.ID == id && !u.EmailVerified && p.Clock.Now().Sub(sent) < day && message == p.newestOf(message.To, message.Kind)
	err := p.Recovery().VerifyEmail(p.ctx, tokenOf(message))
	insist(err == nil || !due, "the newest verification link is dead: %v", err)
	return err
}

// checkOthersAreOut has the stranger and the thief try all that they ever had.
func (m *model) checkOthersAreOut() {
	ways, kept := m.waysOf(m.account), m.owner.session
	for _, way := range ways {
		insist(m.owner.owns(way), "the account still has another's %s", way.Kind)
	}
	insist(!m.erasureStands(), "another's request for erasure stands, and the owner was not told of it")
	for _, p := range []*party{m.stranger, m.thief} {
		p.ctx = m.Ctx // with no IP, so that no limit does the refusing
		p.checkSecretsAreDead()
		for _, use := range p.held {
			_ = use()
		}
		p.knock()
		for _, t := range p.tokens {
			if t.User.ID == m.account {
				insist(Err(p.claimsOf(t)) != nil && Err(m.Renew(t)) != nil, "the %s still has a session", p.name)
				_ = m.Logout(p.ctx, auth.Logout{AccessToken: t.AccessToken, RefreshToken: t.RefreshToken, AllDevices: true})
			}
		}
	}
	insist(m.Check(kept) == nil && slices.Equal(ways, m.waysOf(m.account)), "the others could still change the account")
}

func (p *party) checkSecretsAreDead() {
	refuses := func(what string, want error, try func() error) {
		Must(0, p.Users().Unlock(p.Ctx, p.account))
		err := try()
		insist(errors.Is(err, want), "the %s's %s still works: %v", p.name, what, err)
	}
	for _, password := range p.passwords {
		refuses("password", autherr.ErrInvalidCredentials, func() error { return p.Try(p.address, password) })
	}
	codes := slices.Clone(p.backupCodes)
	for _, secret := range p.apps {
		codes = append(codes, p.appCode(secret))
	}
	for _, code := range codes {
		refuses("second factor", autherr.ErrInvalidCode, func() error {
			return Err(p.owner.me().Reauthenticate(p.Ctx, auth.Reauthentication{Code: code}))
		})
	}
}
