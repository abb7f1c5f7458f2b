package auth

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"

	"github.com/lintel-auth/auth/autherr"
	"github.com/lintel-auth/auth/internal/kit"
)

// Registration is a sign-up. It needs a password, and an email address or a username.
type Registration struct {
	Email    string `json:"email"`
	Username string `json:"username"`
	Password string `json:"password"`
	Phone    string `json:"phone"`
	// PhoneToken, from [Passwordless.VerifyCode], gives the account a verified number.
	PhoneToken string `json:"phone_token"`

	FullName string          `json:"full_name"`
	Locale   string          `json:"locale"`
	Timezone string          `json:"timezone"`
	Metadata json.RawMessage `json:"metadata"`

	// TenantName makes a tenant that the user owns, and InvitationToken joins one. Both
	// need package tenant. An invitation proves the address, and opens a closed registration.
	TenantName      string `json:"tenant_name"`
	InvitationToken string `json:"invitation_token"`
	// Consents needs package privacy.
	Consents Consents `json:"consents"`

	Device
}

// Registered is the outcome of a sign-up.
type Registered struct {
	// Tokens signs the new user in. It is nil if they must verify their address first.
	Tokens *Tokens
	// Tenant, if Tokens is set, is the one that they made or joined, or nil.
	Tenant *Membership
}

// Membership is a tenant with a user's role in it.
type Membership struct {
	ID   string `json:"id"`
	Name string `json:"name"`
	Role string `json:"role"`
}

func membershipOf(s *kit.SignUp) *Membership {
	if s.Tenant == nil {
		return nil
	}
	return &Membership{s.Tenant.ID, s.Tenant.Name, s.TenantRole}
}

// Register creates a user and signs them in. If the account was created but the
// sign-in failed, the error has the detail "account_created".
//
// With Config.RequireVerifiedEmail it mails a link instead, and answers the same
// for an address that already has an account.
func (a *Auth) Register(ctx context.Context, r Registration) (*Registered, error) {
	if a.cfg.DisableRegistration && r.InvitationToken == "" {
		return nil, autherr.ErrRegistrationClosed
	}
	if err := a.cfg.hasher.Admit(ctx); err != nil {
		return nil, err
	}
	s, err := a.checkRegistration(ctx, r)
	if err != nil {
		return nil, err
	}
	if err := a.countSignUp(ctx); err != nil {
		return nil, err
	}
	if a.cfg.RequireVerifiedEmail && !s.User.EmailVerified {
		if err := a.registerQuietly(ctx, s, r.Password); err != nil {
			return nil, err
		}
		return &Registered{}, nil
	}
	if err := a.enrol(ctx, s, r.Password); errors.Is(err, autherr.ErrIdentifierTaken) {
		return nil, cmp.Or(a.contest(ctx, s.User.Email, r.Password), err)
	} else if err != nil {
		return nil, err
	}
	tokens, err := a.gate(ctx, r.proof(s.User, kit.MethodPassword))
	if err != nil {
		return nil, autherr.From(err).WithDetail("account_created", "true")
	}
	return &Registered{Tokens: tokens, Tenant: membershipOf(s)}, nil
}

func (a *Auth) countSignUp(ctx context.Context) error {
	return a.kit.Regardless(ctx, func(ctx context.Context) error {
		return a.kit.Limiter.Allow(ctx, a.ipKey(ctx, "register"), a.cfg.rules.registerIP)
	})
}

// checkRegistration returns the sign-up that r describes, with nothing stored yet.
func (a *Auth) checkRegistration(ctx context.Context, r Registration) (*kit.SignUp, error) {
	var v kit.Violations
	switch {
	case r.InvitationToken != "": // it has the address
	case a.cfg.RequireVerifiedEmail:
		v.Require("email", r.Email)
	case r.Email == "" && r.Username == "":
		v.Add("email", "required", "Give an email address or a username.")
	}
	if a.cfg.Phone.RequireProof && r.Phone != "" {
		v.Require("phone_token", r.PhoneToken)
	}
	s := &kit.SignUp{User: a.draftUser(ctx, &v, r), TenantName: r.TenantName, InvitationToken: r.InvitationToken, Consents: r.Consents.answers()}
	if err := a.consultFeatures(ctx, &v, s); err != nil {
		return nil, err
	}
	u := s.User
	a.checkPolicy(ctx, &v, u, "password", r.Password)
	if err := v.Err(); err != nil || r.PhoneToken == "" {
		return s, err
	}
	number, spend, err := a.openPhoneProof(ctx, r.PhoneToken)
	if err == nil && u.Phone != "" && u.Phone != number {
		err = kit.Invalid("phone_token", "mismatch", "This proves another phone number.")
	}
	u.Phone, u.PhoneVerified, s.Spend = number, true, s.Spend.Then(spend)
	return s, err
}

func (a *Auth) enrol(ctx context.Context, s *kit.SignUp, plain string) (err error) {
	if s.User.PasswordHash, err = a.hashNewPassword(ctx, s.User, "password", plain); err != nil {
		return err
	}
	if err := a.createUser(ctx, s, nil); err != nil {
		return err
	}
	if !s.User.EmailVerified {
		a.sendLinkUnasked(ctx, a.verifyLink(), s.User)
	}
	return nil
}

// registerQuietly takes one hash, one commit and one message, whether or not the
// address has an account.
func (a *Auth) registerQuietly(ctx context.Context, s *kit.SignUp, plain string) error {
	u := s.User
	if err := a.checkAvailable(ctx, u, kit.Username, kit.Phone); err != nil {
		return err
	}
	known, err := a.findUser(ctx, address{kit.Email, u.Email})
	if err == nil && known == nil {
		if err = a.enrol(ctx, s, plain); !errors.Is(err, autherr.ErrIdentifierTaken) {
			return err
		}
		// Another sign-up got there first.
		if known, _ = a.findUser(ctx, address{kit.Email, u.Email}); known != nil {
			err = nil
		}
	}
	if err != nil {
		return err
	}
	if err := a.cfg.Policy.Check(ctx, candidate(u, "password", plain)); err != nil {
		return err
	}
	return a.registerAgain(ctx, known, plain, s.Spend)
}

// registerAgain answers a sign-up for an address that has an account. If that is
// unverified and the password differs, there may be two people, and a verification
// link could switch on the wrong one's password. So the owner gets a reset link.
func (a *Auth) registerAgain(ctx context.Context, known *kit.User, plain string, spend kit.Spend) error {
	hash := ""
	if !known.Holds(kit.Email) {
		hash = known.PasswordHash
	}
	same, err := a.verifyPassword(ctx, known, plain, hash)
	if err != nil {
		return err
	}
	return a.noteRepeatedSignUp(ctx, known, same.Match, spend)
}

// contest notes a sign-up that was refused, if its address is one that the account which has
// it never verified. A verification link must then not confirm what the first person set up.
func (a *Auth) contest(ctx context.Context, email, plain string) error {
	known, err := a.findUser(ctx, address{kit.Email, email})
	if known == nil || known.Holds(kit.Email) || known.Contested {
		return err
	}
	if plain != "" {
		if same, err := a.verifyPassword(ctx, known, plain, known.PasswordHash); err != nil || same.Match {
			return err
		}
	}
	return a.kit.Regardless(ctx, func(ctx context.Context) error { return a.markRepeated(ctx, known, false, nil) })
}

func (a *Auth) markRepeated(ctx context.Context, known *kit.User, samePerson bool, spend kit.Spend) error {
	return a.kit.TxAfter(ctx, spend, func(ctx context.Context) error {
		_, err := a.kit.UpdateUser(ctx, known.Realm, known.ID, func(u *kit.User) error {
			u.Contested = u.Contested || (!samePerson && !u.Holds(kit.Email))
			return nil
		})
		if err != nil {
			return err
		}
		return a.kit.Record(ctx, kit.Event{Type: "user.signup_repeated", User: known})
	})
}

func (a *Auth) noteRepeatedSignUp(ctx context.Context, known *kit.User, samePerson bool, spend kit.Spend) error {
	if err := a.markRepeated(ctx, known, samePerson, spend); err != nil {
		return err
	}
	link := a.verifyLink()
	if !samePerson {
		link = a.resetLink()
		link.template = "account_exists"
	}
	a.sendLinkUnasked(ctx, link, known)
	return nil
}
