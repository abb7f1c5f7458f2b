package scenario_test

import (
	"errors"
	"slices"
	"time"

	"github.com/lintel-auth/auth"
	"github.com/lintel-auth/auth/autherr"
	. "github.com/lintel-auth/auth/internal/testkit/rig"
	"github.com/lintel-auth/auth/token"
)

// recoverAccount is what the manual tells an owner to do. An administrator helps only with a
// moved or disabled account, or a factor that the owner cannot answer.
func (m *model) recoverAccount() {
	o := m.owner
	m.history = append(m.history, "The recovery:")
	m.Clock.Advance(time.Minute)
	if u := m.find(func(u *auth.User) bool { return u.ID == m.account }); u != nil && (!u.Active || u.Email != m.address) {
		m.help("restores the account", func() error {
			return errors.Join(m.Users().Enable(m.Ctx, u.ID), Err(m.Users().Update(m.Ctx, u.ID, auth.UserChange{Email: &m.address})))
		})
	}
	if m.at(m.address) == nil {
		o.must("signs up afresh", func() error {
			return Err(m.Register(o.ctx, auth.Registration{Email: m.address, Password: m.freshPassword()}))
		})
	}
	o.must("resets the password", o.resetByMail)
	// Whoever still has a way in gets there first, and tries to hide it.
	for _, p := range []*party{m.stranger, m.thief} {
		p.knock()
	}
	if o.do("gets in", o.getIn) != nil {
		m.help("resets MFA and unlocks", func() error {
			return errors.Join(m.Users().ResetMFA(m.Ctx, m.account), m.Users().Unlock(m.Ctx, m.account))
		})
		o.must("gets in", o.getIn)
	}
	if Must(o.me().Get(o.ctx)).Review != "" {
		o.must("reviews the ways in", o.review)
	}
	if slices.ContainsFunc(o.mailboxes, func(to string) bool { return o.newestOf(to, "erasure_requested").To != "" }) && m.erasureStands() {
		o.must("cancels the erasure", func() error { return m.privacy.As(o.claims).CancelErasure(o.ctx) })
	}
	m.history = append(m.history, "Afterwards:")
}

func (p *party) must(name string, step func() error) {
	err := p.do(name, step)
	insist(err == nil, "the recovery fails where the %s %s: %v", p.name, name, err)
}

func (m *model) help(name string, step func() error) {
	insist(m.excused, "with no theft, the owner needs an administrator who %s", name)
	m.staff.must(name, step)
}

// resetByMail can do without a new link, as long as the newest one works.
func (p *party) resetByMail() error {
	_, refusal := p.Recovery().RequestReset(p.ctx, p.address)
	p.deliver()
	link := p.newestOf(p.address, "reset_password", "account_exists")
	if link.Link == "" {
		return errors.Join(refusal, errLacks)
	}
	if err := p.resetPassword(tokenOf(link)); err != nil {
		return errors.Join(refusal, err)
	}
	return nil
}

// knock tries the ways in that a reset leaves.
func (p *party) knock() {
	try := func(how string, way func() error) {
		before := len(p.held)
		_ = p.do("knocks "+how, way)
		for ; before < len(p.held); before++ {
			_ = p.held[before]()
		}
		if p.claims != nil && p.claims.Subject == p.account {
			_ = p.do("dismisses the review", func() error { return p.me().ConfirmReview(p.ctx) })
		}
	}
	if p.passkey != nil {
		try("by passkey", p.signInByPasskey)
	}
	for _, provider := range p.providers {
		try("at a provider", func() error { return p.signInAt(provider) })
	}
	if p.passwordless {
		try("by phone", func() error { return p.askSignInCode("", p.phone) })
	}
}

// getIn signs in by password, and answers or enrols a factor as asked.
func (p *party) getIn() error {
	err := p.signIn(p.address, newest(p.passwords))
	step, asked := errors.AsType[*auth.MFARequired](err)
	insist(err == nil || asked, "the new password does not sign the owner in: %v", err)
	for i := 0; err != nil && i < len(step.Methods); i++ {
		err = p.do(answersStep, func() error { return p.answer(step, step.Methods[i]) })
	}
	if err != nil || p.claims.Type == token.Access {
		return err
	}
	if err := p.replaceApp(); !errors.Is(err, autherr.ErrReauthRequired) {
		return err
	}
	return p.reauthenticate("passkey")
}

func (p *party) replaceApp() error {
	if err := p.enrolApp(); err != nil {
		return err
	}
	if err := newest(p.held)(); err != nil {
		return err
	}
	return p.refresh(p.session)
}

// owns is what the owner can tell from the list, where a loose provider's word counts for
// nothing. Whose the authenticator and the backup codes are does not show, so review replaces them.
func (p *party) owns(way auth.WayIn) bool {
	switch way.Kind {
	case "phone":
		return way.Label == p.phone
	case "passkey":
		return way.Label == p.name
	case "identity":
		return way.Label == "trusted" && slices.Contains(p.mailboxes, way.Account)
	}
	return true
}

func (p *party) review() error {
	if p.session.User.MFAEnabled {
		if err := p.replaceApp(); err != nil {
			return err
		}
	}
	for _, way := range Must(p.me().WaysIn(p.ctx)).WaysIn {
		if !p.owns(way) {
			p.must("removes another's "+way.Kind, func() error { return p.me().RemoveWayIn(p.ctx, way.ID) })
		}
	}
	return p.me().ConfirmReview(p.ctx)
}
