package auth

import (
	"cmp"
	"context"
	"slices"

	"github.com/lintel-auth/auth/autherr"
	"github.com/lintel-auth/auth/internal/kit"
	"github.com/lintel-auth/auth/sender"
)

// openSensitive is open for an action that a stolen or unattended session must not
// be enough for.
func (ac Account) openSensitive(ctx context.Context) (context.Context, kit.SignedIn, error) {
	ctx, me, err := ac.open(ctx)
	if err == nil {
		err = ac.a.checkRecent(ctx, me)
	}
	return ctx, me, err
}

var errPasskeyFirst = autherr.ErrReauthRequired.WithMessage("Confirm with a passkey first.").WithDetail("method", kit.MethodPasskey)

// checkRecent is the one answer to whether a proof of identity is recent enough.
func (a *Auth) checkRecent(ctx context.Context, me kit.SignedIn) error {
	oneFactor := !slices.Contains(me.Session.Methods, kit.MethodMFA)
	if oneFactor && me.User.Passkeys > 0 && !me.User.MFA.Enabled() {
		// Someone who signs in by passkey is never asked to enrol. A thief with their
		// password would be, and would choose the factor that their role needs.
		if needed, err := a.mustHaveFactor(ctx, me.User); err != nil || needed {
			return cmp.Or[error](err, errPasskeyFirst)
		}
	}
	switch {
	case oneFactor && me.User.MFA.Enabled():
		return autherr.ErrReauthRequired.WithMessage("Confirm with your second factor first.")
	case a.kit.Now().Sub(me.Session.AuthTime) > a.cfg.Sessions.ReauthWindow:
		return autherr.ErrReauthRequired
	}
	return nil
}

// Reauthentication is fresh proof of identity: one of Password and Code.
type Reauthentication struct {
	Password string `json:"password"`
	// Code is a TOTP code, a backup code, or one from [Account.SendReauthCode].
	Code string `json:"code"`
}

// Reauthenticate renews the session's proof of identity, which sensitive calls need
// to be no older than Sessions.ReauthWindow. Like a refresh, it replaces the
// session's refresh token. Only the tokens from then on carry the new proof.
func (ac Account) Reauthenticate(ctx context.Context, r Reauthentication) (*Tokens, error) {
	a := ac.a
	if (r.Password == "") == (r.Code == "") {
		return nil, kit.Invalid("password", "required", "Give either the password or a code.")
	}
	ctx, me, err := ac.duringSetup().open(ctx)
	if err != nil {
		return nil, err
	}
	if r.Password != "" {
		if err := a.confirmPassword(ctx, me.User, r.Password); err != nil {
			return nil, err
		}
		return a.renewProof(ctx, me, nil, kit.MethodPassword)
	}
	return a.renewByFactor(ctx, me, func() (string, kit.Spend, error) {
		return a.matchFactor(ctx, me.User, r.Code, reauthTicket(me), a.reauthChannel(me.User))
	})
}

// renewByFactor re-authenticates by the factor that match finds.
func (a *Auth) renewByFactor(ctx context.Context, me kit.SignedIn, match func() (string, kit.Spend, error)) (tokens *Tokens, err error) {
	err = a.attempt(ctx, a.factorAttempt(me.User, "reauth.failed"), func(int) error {
		method, spend, err := match()
		if err != nil {
			return err
		}
		methods := []string{method}
		if method == kit.MethodPasskey || (me.User.MFA.Enabled() && isSecond(me.Session.Methods, method)) {
			methods = append(methods, kit.MethodMFA)
		}
		tokens, err = a.renewProof(ctx, me, spend, methods...)
		return err
	})
	return tokens, err
}

// renewProof records that the session's holder has just passed these methods.
func (a *Auth) renewProof(ctx context.Context, me kit.SignedIn, spend kit.Spend, methods ...string) (*Tokens, error) {
	err := a.kit.TxAfter(ctx, spend, func(ctx context.Context) error {
		return a.kit.Record(ctx, kit.Event{Type: "reauth", User: me.User, SessionID: me.Session.ID, Details: map[string]string{"method": methods[0]}})
	})
	if err != nil {
		return nil, err
	}
	return retrySwap(func(bool) (*Tokens, error) {
		u, s, err := a.liveSession(ctx, me.User.Realm, me.User.ID, me.Session.ID)
		if err != nil {
			return nil, err
		}
		s.AuthTime = a.kit.Now()
		for _, method := range methods {
			s.Methods = kit.WithMethod(s.Methods, method)
		}
		return a.rotate(ctx, u, s, s.AuthTime)
	})
}

func reauthTicket(me kit.SignedIn) *kit.Ticket {
	return &kit.Ticket{Purpose: kit.PurposeReauth, Scope: me.Session.ID}
}

// reauthChannel is the user's second factor if they have one, since a mailbox must
// not stand in for an authenticator, and else a verified address.
func (a *Auth) reauthChannel(u *kit.User) sender.Channel {
	if u.MFA.Enabled() {
		return u.MFA.Channel
	}
	for _, channel := range []sender.Channel{sender.ChannelEmail, sender.ChannelWhatsApp, sender.ChannelSMS} {
		if u.Verified(kindOf(channel)) && a.cfg.outbox.Has(channel) {
			return channel
		}
	}
	return ""
}

// SendReauthCode sends a code for [Account.Reauthenticate], for users with no password.
func (ac Account) SendReauthCode(ctx context.Context) (*Sent, error) {
	ctx, me, err := ac.duringSetup().open(ctx)
	if err != nil {
		return nil, err
	}
	channel := ac.a.reauthChannel(me.User)
	if channel == "" {
		return nil, autherr.ErrConflict.WithMessage("No code can be sent for this account. Use its password or authenticator, or sign in again.")
	}
	return ac.a.sendOwnCode(ctx, me.User, channel, *reauthTicket(me))
}
