package scenario_test

import (
	"context"
	"time"

	"github.com/lintel-auth/auth"
	. "github.com/lintel-auth/auth/internal/testkit/rig"
)

// move is something to do with a turn. Its weight is from 1 to 10.
type move struct {
	name   string
	weight int
	open   func(*party) bool
	play   func(*party) error
}

func anyone(p *party) bool    { return p != p.staff }
func signedIn(p *party) bool  { return p.claims != nil }
func signedOut(p *party) bool { return anyone(p) && (!signedIn(p) || p.chance(15)) }
func outsider(p *party) bool  { return signedOut(p) && p != p.owner }
func intruder(p *party) bool  { return signedIn(p) && p != p.owner }
func onStaff(p *party) bool   { return p == p.staff }

// canSignIn keeps turns from going to a door with nothing behind it.
func canSignIn(p *party) bool { return signedOut(p) && len(p.users) > 0 }

func canSignInWithoutPassword(p *party) bool { return p.passwordless && signedOut(p) }

func canSignInByPhone(p *party) bool {
	return canSignInWithoutPassword(p) && (p.find(func(u *auth.User) bool { return u.Phone == p.phone }) != nil || p.chance(10))
}

func unclaimed(p *party) bool { return p.at(p.address) == nil || !p.at(p.address).EmailVerified }

func canVerify(p *party) bool { return anyone(p) && p.at(p.address) != nil && unclaimed(p) }

func hasFactor(p *party) bool { return signedIn(p) && p.live[p.session.SessionID].MFAEnabled }

// canSteal holds less often for a thief who is in already.
func canSteal(p *party) bool { return p == p.thief && signedOut(p) }

var moves = []move{
	{"waits", 3, anyone, func(p *party) error {
		p.Clock.Advance(oneOf(p.model, time.Minute, time.Minute, time.Minute, 11*time.Minute, time.Hour, 23*time.Hour))
		return nil
	}},
	{"goes back to something", 6, func(p *party) bool { return len(p.held) > 0 }, mostly(func(p *party) error { return recent(p.model, p.held)() })},
	{"looks for the verification mail", 3, func(p *party) bool { return p.newestVerification != nil && unclaimed(p) }, mostly(func(p *party) error {
		return p.newestVerification()
	})},

	{"signs up", 10, func(p *party) bool { return signedOut(p) && (unclaimed(p) || p.chance(15)) }, seldom((*party).signUp)},
	{"signs in by password", 10, canSignIn, mostly(func(p *party) error { return p.signIn(p.target(), recent(p.model, p.passwords)) })},
	{"signs in by passkey", 8, func(p *party) bool { return p.passkey != nil && signedOut(p) }, mostly((*party).signInByPasskey)},
	{"signs in at a provider", 3, signedOut, mostly(func(p *party) error { return p.signInAt(oneOf(p.model, "trusted", "loose")) })},
	{"asks for a reset", 2, canSignIn, mostly(func(p *party) error { return Err(p.Recovery().RequestReset(p.ctx, p.target())) })},
	{"asks for a verification link", 3, canVerify, mostly(func(p *party) error {
		return Err(p.Recovery().ResendVerification(p.ctx, p.target()))
	})},
	{"asks for a verification code", 3, canVerify, mostly(func(p *party) error { return p.askVerifyCode(p.target(), "") })},
	{"asks for a magic link", 2, canSignInWithoutPassword, mostly(func(p *party) error { return Err(p.Passwordless().SendLink(p.ctx, p.target())) })},
	{"asks for a code by mail", 2, canSignInWithoutPassword, mostly(func(p *party) error { return p.askSignInCode(p.target(), "") })},
	{"asks for a code by phone", 10, canSignInByPhone, mostly(func(p *party) error { return p.askSignInCode("", p.phone) })},

	{"refreshes", 2, signedIn, func(p *party) error { return p.refresh(recent(p.model, p.tokens)) }},
	{"signs out", 4, signedIn, func(p *party) error {
		return p.Logout(p.ctx, auth.Logout{RefreshToken: recent(p.model, p.tokens).RefreshToken, AllDevices: p.chance(30)})
	}},
	{"revokes a session", 1, signedIn, func(p *party) error {
		list, err := p.me().Sessions(p.ctx, auth.Page{})
		if err != nil {
			return err
		}
		return p.me().RevokeSession(p.ctx, oneOf(p.model, list.Sessions...).ID)
	}},
	{"re-authenticates", 4, signedIn, func(p *party) error {
		return p.reauthenticate(oneOf(p.model, "password", "password", "passkey", "totp", "backup_code", "sent code"))
	}},
	{"changes the password", 2, signedIn, func(p *party) error {
		current := newest(p.passwords)
		return p.setPassword(func(password string) error {
			return p.me().ChangePassword(p.ctx, auth.PasswordChange{CurrentPassword: current, NewPassword: password})
		})
	}},
	{"asks for a new address", 4, signedIn, seldom((*party).changeEmail)},
	{"proves a number", 4, signedIn, mostly(func(p *party) error { return p.askVerifyCode("", p.phone) })},
	{"enrols an authenticator", 4, signedIn, mostly((*party).enrolApp)},
	{"enrols sent codes", 3, signedIn, mostly((*party).enrolSentCodes)},
	{"adds a passkey", 3, signedIn, mostly((*party).addPasskey)},
	{"links an identity", 3, signedIn, func(p *party) error {
		return Err(p.social.Link(p.ctx, p.claims, p.idToken(oneOf(p.model, "trusted", "loose"))))
	}},
	{"replaces the backup codes", 3, hasFactor, func(p *party) error { return p.keepCodes(p.me().MFA().NewBackupCodes(p.ctx)) }},
	{"disables a factor", 7, hasFactor, func(p *party) error {
		if err := p.me().MFA().Disable(p.ctx, oneOf(p.model, "", "", "", "totp", "otp", "passkey")); err != nil {
			return err
		}
		return p.refresh(p.session)
	}},
	{"removes a way in", 3, signedIn, func(p *party) error {
		list, err := p.me().WaysIn(p.ctx)
		return p.removeOneOf(list, err, func(id string) error { return p.me().RemoveWayIn(p.ctx, id) })
	}},
	{"dismisses the review", 1, signedIn, func(p *party) error { return p.me().ConfirmReview(p.ctx) }},
	{"deletes the account", 1, func(p *party) bool { return signedIn(p) && p.chance(50) }, func(p *party) error {
		return p.me().Delete(p.ctx, newest(p.passwords))
	}},

	{"steals the owner's tokens", 10, canSteal, func(p *party) error {
		if p.owner.resume(); p.owner.session == nil {
			return errLacks
		}
		p.tokens, p.excused = append(p.tokens, p.owner.session), true
		return nil
	}},
	{"asks for erasure", 1, intruder, func(p *party) error { return Err(p.privacy.As(p.claims).RequestErasure(p.ctx)) }},
	{"guesses second factors", 2, intruder, func(p *party) error {
		for range 5 {
			_, _ = p.me().Reauthenticate(p.ctx, auth.Reauthentication{Code: "wrong"})
		}
		return nil
	}},
	{"floods the address for ten minutes", 3, func(p *party) bool { return outsider(p) && p.limits }, (*party).flood},

	{"signs the owner out", 3, onStaff, func(p *party) error { return p.Users().SignOut(p.ctx, p.account) }},
	{"disables the account", 2, onStaff, func(p *party) error { return p.Users().Disable(p.ctx, p.account) }},
	{"enables the account", 5, onStaff, func(p *party) error { return p.Users().Enable(p.ctx, p.account) }},
	{"forces a password change", 4, onStaff, func(p *party) error { return p.Users().ForcePasswordChange(p.ctx, p.account) }},
	{"resets MFA", 2, onStaff, func(p *party) error { return p.Users().ResetMFA(p.ctx, p.account) }},
	{"unlocks the account", 3, onStaff, func(p *party) error { return p.Users().Unlock(p.ctx, p.account) }},
	{"takes a way in away", 3, onStaff, func(p *party) error {
		list, err := p.Users().WaysIn(p.ctx, p.account)
		return p.removeOneOf(list, err, func(id string) error { return p.Users().RemoveWayIn(p.ctx, p.account, id) })
	}},
}

// flood asks for one kind of message as often as the cooldown allows, and guesses meanwhile.
func (p *party) flood() error {
	kind := oneOf(p.model, "verification", "reset", "magic link")
	p.note(kind)
	ask := map[string]func(context.Context, string) (*auth.Sent, error){
		"verification": p.Recovery().ResendVerification, "reset": p.Recovery().RequestReset, "magic link": p.Passwordless().SendLink,
	}[kind]
	for range 10 {
		p.Clock.Advance(time.Minute)
		_, _ = ask(p.ctx, p.address)
		_ = p.signIn(p.address, "wrong")
		_, _ = p.Passwordless().LoginWithCode(p.ctx, auth.CodeAnswer{Email: p.address, Code: "wrong"})
		p.Mail("", "") // keeps the messages in order
	}
	return nil
}
