package auth

import (
	"cmp"
	"context"
	"strings"
	"time"

	"github.com/lintel-auth/auth/autherr"
	"github.com/lintel-auth/auth/internal/kit"
	"github.com/lintel-auth/auth/mfa"
	"github.com/lintel-auth/auth/sender"
)

// enrolmentTime is long enough to install an authenticator app.
const enrolmentTime = 30 * time.Minute

// Factors manages a signed-in user's second factors. Beginning an enrolment, making
// backup codes and disabling are sensitive: see [Account.Reauthenticate].
type Factors struct{ account Account }

// MFA returns the calls on the user's second factors. They also take a token.Setup token.
func (ac Account) MFA() Factors { return Factors{ac.duringSetup()} }

// MFAStatus describes a user's second factors.
type MFAStatus struct {
	Enabled bool `json:"enabled"`
	// Required says that the user's rights, or a role in any of their tenants, need a second factor.
	Required        bool     `json:"required"`
	Methods         []string `json:"methods"`
	BackupCodesLeft int      `json:"backup_codes_left"`
}

// Status returns what the user has enrolled.
func (f Factors) Status(ctx context.Context) (*MFAStatus, error) {
	u, err := f.account.user(ctx)
	if err != nil {
		return nil, err
	}
	required, err := f.account.a.mustHaveFactor(ctx, u)
	if err != nil {
		return nil, err
	}
	return &MFAStatus{
		Enabled: u.MFA.Enabled(), Required: required,
		Methods: f.account.a.factorNames(u, u.MFA.Channel), BackupCodesLeft: len(u.MFA.BackupCodes),
	}, nil
}

// TOTPEnrollment is what an authenticator app needs.
type TOTPEnrollment struct {
	Secret string `json:"secret"`
	URL    string `json:"otpauth_url"`
	// QRCode is URL as a PNG, in a data URI.
	QRCode string `json:"qr_code"`
}

// EnrollTOTP makes a secret, which counts once [Factors.ConfirmTOTP] has seen a code from it.
func (f Factors) EnrollTOTP(ctx context.Context) (*TOTPEnrollment, error) {
	ctx, me, err := f.account.openSensitive(ctx)
	if err != nil {
		return nil, err
	}
	a, u := f.account.a, me.User
	params, e := a.cfg.MFA.TOTP, &TOTPEnrollment{Secret: mfa.NewSecret()}
	e.URL = params.URL(a.cfg.MFA.Issuer, cmp.Or(u.Email, u.Username, u.Phone, u.ID), e.Secret)
	if e.QRCode, err = mfa.QRCode(e.URL); err != nil {
		return nil, autherr.ErrInternal.WithCause(err)
	}
	totp := &kit.TOTP{Secret: e.Secret, Algorithm: params.Algorithm, Digits: params.Digits, Period: params.Period}
	if err := a.beginEnrolment(ctx, me, kit.PendingFactor{TOTP: totp}); err != nil {
		return nil, err
	}
	return e, nil
}

func (a *Auth) beginEnrolment(ctx context.Context, me kit.SignedIn, p kit.PendingFactor) error {
	p.SessionID, p.ExpiresAt = me.Session.ID, a.kit.Now().Add(enrolmentTime)
	_, err := a.changeSelf(ctx, me, kit.Event{Type: "mfa.enrollment_started"}, func(u *kit.User) error {
		u.MFA.Pending = &p
		return nil
	})
	return err
}

// BackupCodes are shown once. Each signs in once, in place of a second factor.
type BackupCodes struct {
	Codes []string `json:"backup_codes"`
}

// ConfirmTOTP switches the new secret on, in place of any other. It returns new backup
// codes and ends the user's other sessions. This one counts as having passed MFA from
// its next refresh.
func (f Factors) ConfirmTOTP(ctx context.Context, code string) (*BackupCodes, error) {
	a := f.account.a
	return f.confirm(ctx, "totp", func(_ context.Context, _ kit.SignedIn, p *kit.PendingFactor) (enrolled, error) {
		if p.TOTP == nil {
			return enrolled{}, errNoEnrolment
		}
		step, ok := p.TOTP.Match(code, a.kit.Now(), a.cfg.MFA.TOTP.Skew)
		if !ok {
			return enrolled{}, autherr.ErrInvalidCode
		}
		p.TOTP.LastStep = step
		return enrolled{method: kit.MethodOTP, apply: func(u *kit.User) { u.MFA.TOTP = p.TOTP }}, nil
	})
}

// OTPEnrollment chooses sent codes as a second factor.
type OTPEnrollment struct {
	// Channel defaults to one that reaches a phone.
	Channel sender.Channel `json:"channel"`
	// Phone defaults to the account's number, and otherwise becomes it on confirmation.
	Phone string `json:"phone"`
}

// EnrollOTP sends a code for [Factors.ConfirmOTP].
func (f Factors) EnrollOTP(ctx context.Context, e OTPEnrollment) (*Sent, error) {
	ctx, me, err := f.account.openSensitive(ctx)
	if err != nil {
		return nil, err
	}
	a, kind := f.account.a, kindOf(e.Channel)
	var v kit.Violations
	if kind == kit.Email && a.cfg.MFA.NoEmailCodes {
		v.Add("channel", "not_enabled", "Email cannot be a second factor here.")
	}
	d := delivery{channel: a.pickChannel(&v, kind, e.Channel), to: me.User.Identifier(kind), purpose: kit.PurposeEnrol, life: a.cfg.Codes.Code, by: me.User}
	if kind == kit.Phone && e.Phone != "" {
		d.to = v.Parse("phone", e.Phone, a.parser(kit.Phone))
	} else {
		v.Require(string(kind), d.to)
	}
	if err := v.Err(); err != nil {
		return nil, err
	}
	if !isSecond(me.Session.Methods, methodOf(kind)) {
		return nil, autherr.ErrConflict.WithMessage("You signed in by a message to this " + string(kind) + ", so it is no second factor. Confirm with a password first.")
	}
	return a.deliver(ctx, d, func(ctx context.Context) error {
		if err := a.beginEnrolment(ctx, me, kit.PendingFactor{Channel: d.channel, Address: d.to}); err != nil {
			return err
		}
		return a.sendCode(ctx, d, *enrolTicket(me, d.to), me.User, true)
	})
}

// enrolTicket has the address in its scope, so that a code proves only where it went.
func enrolTicket(me kit.SignedIn, to string) *kit.Ticket {
	return &kit.Ticket{Purpose: kit.PurposeEnrol, Scope: me.Session.ID + " " + to}
}

// ConfirmOTP is [Factors.ConfirmTOTP] for a sent code. It also verifies the address.
func (f Factors) ConfirmOTP(ctx context.Context, code string) (*BackupCodes, error) {
	a := f.account.a
	return f.confirm(ctx, "otp", func(ctx context.Context, me kit.SignedIn, p *kit.PendingFactor) (enrolled, error) {
		if p.Channel == "" {
			return enrolled{}, errNoEnrolment
		}
		kind := kindOf(p.Channel)
		spend, err := a.matchOwnCode(ctx, me.User, enrolTicket(me, p.Address), code)
		spend = spend.Then(a.release(address{kind, p.Address}, me.User.ID))
		return enrolled{method: methodOf(kind), spend: spend, apply: func(u *kit.User) {
			u.MFA.Channel = p.Channel
			u.SetIdentifier(kind, p.Address)
			u.SetVerified(kind)
		}}, err
	})
}

var errNoEnrolment = autherr.ErrConflict.WithMessage("This session has no such enrolment under way. Begin again.")

// enrolled is a factor that has been shown to work.
type enrolled struct {
	method string
	spend  kit.Spend
	apply  func(*kit.User)
}

func (f Factors) confirm(ctx context.Context, name string, check func(context.Context, kit.SignedIn, *kit.PendingFactor) (enrolled, error)) (codes *BackupCodes, err error) {
	a := f.account.a
	ctx, me, err := f.account.open(ctx)
	if err != nil {
		return nil, err
	}
	p := me.User.MFA.Pending
	if p == nil || p.SessionID != me.Session.ID || !a.kit.Now().Before(p.ExpiresAt) {
		return nil, errNoEnrolment
	}
	err = a.attempt(ctx, a.factorAttempt(me.User, "mfa.enrollment_failed"), func(int) error {
		e, err := check(ctx, me, p)
		if err == nil {
			codes, err = a.addFactor(ctx, me, name, e)
		}
		return err
	})
	return codes, err
}

func (a *Auth) addFactor(ctx context.Context, me kit.SignedIn, name string, e enrolled) (codes *BackupCodes, err error) {
	event := kit.Event{Type: "mfa.enabled", Details: map[string]string{"factor": name}}
	err = a.kit.TxAfter(ctx, e.spend, func(ctx context.Context) error {
		return a.changeFactors(ctx, me, event, "added", func(u *kit.User) error {
			e.apply(u)
			u.MFA.Pending, codes = nil, a.newBackupCodes(u)
			u.End(kit.WayChange, me.Session.ID)
			return nil
		})
	})
	if err != nil {
		return nil, err
	}
	// The codes must reach the user whatever happens here: they can re-authenticate.
	if err := a.noteSecondFactor(context.WithoutCancel(ctx), me, e.method); err != nil {
		a.kit.Log.WarnContext(ctx, "lintel: a session was not marked as having passed MFA", "user_id", me.User.ID, "error", err)
	}
	return codes, nil
}

func (a *Auth) noteSecondFactor(ctx context.Context, me kit.SignedIn, method string) error {
	_, err := retrySwap(func(bool) (*Tokens, error) {
		u, s, err := a.liveSession(ctx, me.User.Realm, me.User.ID, me.Session.ID)
		if err != nil {
			return nil, err
		}
		s.Methods = kit.WithSecondFactor(s.Methods, method)
		return nil, a.swapSession(ctx, u, s)
	})
	return err
}

// changeFactors is changeCredentials with a notice.
func (a *Auth) changeFactors(ctx context.Context, me kit.SignedIn, e kit.Event, notice string, change func(*kit.User) error) error {
	return a.kit.Tx(ctx, func(ctx context.Context) error {
		u, err := a.changeCredentials(ctx, me, e, change)
		if err != nil {
			return err
		}
		return a.notifyFactor(ctx, u, notice)
	})
}

func (a *Auth) newBackupCodes(u *kit.User) *BackupCodes {
	codes := mfa.NewBackupCodes(a.cfg.MFA.BackupCodes)
	u.MFA.BackupCodes = make([]string, len(codes))
	for i := range codes {
		if a.cfg.MFA.LongBackupCodes {
			codes[i] += "-" + strings.Join(mfa.NewBackupCodes(2), "-")
		}
		u.MFA.BackupCodes[i] = backupHash(u, codes[i])
	}
	return &BackupCodes{codes}
}

var errNoFactor = autherr.ErrConflict.WithMessage("The account has no such second factor.")

// NewBackupCodes replaces the user's backup codes.
func (f Factors) NewBackupCodes(ctx context.Context) (codes *BackupCodes, err error) {
	a := f.account.a
	ctx, me, err := f.account.openSensitive(ctx)
	if err != nil {
		return nil, err
	}
	err = a.changeFactors(ctx, me, kit.Event{Type: "mfa.backup_codes_replaced"}, "backup_codes", func(u *kit.User) error {
		if !u.MFA.Enabled() {
			return errNoFactor
		}
		u.End(kit.SmallChange, "")
		codes = a.newBackupCodes(u)
		return nil
	})
	if err != nil {
		return nil, err
	}
	return codes, nil
}

// Disable removes one factor, "totp", "otp" or "passkey", or with "" all of them, and ends
// the user's other sessions, which may have come in by it. A user whose role needs a second
// factor cannot remove their last. Passkeys stay, for signing in.
func (f Factors) Disable(ctx context.Context, factor string) error {
	a := f.account.a
	remove := map[string]func(*kit.Factors) bool{
		"":        func(m *kit.Factors) (had bool) { had, *m = m.Enabled(), kit.Factors{}; return had },
		"totp":    func(m *kit.Factors) (had bool) { had, m.TOTP = m.TOTP != nil, nil; return had },
		"otp":     func(m *kit.Factors) (had bool) { had, m.Channel = m.Channel != "", ""; return had },
		"passkey": func(m *kit.Factors) (had bool) { had, m.Passkeys = m.Passkeys, false; return had },
	}[factor]
	if remove == nil {
		return kit.Invalid("factor", "format", `Use "totp", "otp" or "passkey", or leave it out to remove all.`)
	}
	ctx, me, err := f.account.openSensitive(ctx)
	if err != nil {
		return err
	}
	e := kit.Event{Type: "mfa.disabled", Details: map[string]string{"factor": cmp.Or(factor, "all")}}
	_, err = a.dropWay(ctx, me, e, func(u *kit.User) error {
		if !remove(&u.MFA) {
			return errNoFactor
		}
		return nil
	})
	return err
}
