package auth

import (
	"context"

	"github.com/lintel-auth/auth/autherr"
	"github.com/lintel-auth/auth/internal/kit"
)

// Anyone can sign up with an address that is not theirs. These are the rules for
// when its owner turns up and proves it.

// ownerOf returns the account that proof of the address leads to, or nil. A number
// that was merely typed into an account with a verified email leads nowhere. Nor does
// one that a sign-up typed and then left unverified, if the number's owner could sign up.
func (a *Auth) ownerOf(ctx context.Context, at address) (*kit.User, error) {
	u, err := a.findUser(ctx, at)
	if u == nil || at.kind != kit.Phone || u.Holds(kit.Phone) {
		return u, err
	}
	abandoned := a.owesVerification(u) && a.signsUp(kit.Phone) && a.kit.Now().Sub(u.CreatedAt) > a.cfg.Codes.Verification
	if u.EmailVerified || abandoned {
		return nil, nil
	}
	return u, nil
}

// claim gives the account to whoever has just proved its address. Unless they held it
// already, every other way in may be a stranger's, and goes: it reports whether they did.
func claim(u *kit.User, kind kit.Kind) (taken bool) {
	if taken = !u.Holds(kind); taken {
		proved := u.Identifier(kind)
		u.End(kit.Claim, "")
		u.SetIdentifier(kind, proved)
		u.ClaimID, u.Review = kit.NewID(), kit.ReviewClaim
	}
	u.SetVerified(kind)
	return taken
}

// claiming returns the user as proof of this address will leave them, and the step that
// makes it so. The gate commits that with the session, so a sign-in that fails changes nothing.
func (a *Auth) claiming(u *kit.User, kind kit.Kind, refusal error) (*kit.User, kit.Spend) {
	if u.Verified(kind) {
		return u, nil
	}
	after, e := u.Clone(), kit.Event{Type: string(kind) + ".verified"}
	if claim(after, kind) {
		e = kit.Event{Type: "user.claimed", Details: map[string]string{"by": string(kind)}}
	}
	return after, a.redeem(u, kit.PurposeProof, refusal, e, func(u *kit.User) { claim(u, kind) })
}

// redeem returns the step that changes a user on the strength of a proof for this purpose,
// unless that has been ended since u was read.
func (a *Auth) redeem(u *kit.User, purpose string, refusal error, e kit.Event, change func(*kit.User)) kit.Spend {
	return func(ctx context.Context) error {
		_, err := a.changeUser(ctx, u.Realm, u.ID, e, func(now *kit.User) error {
			if !now.Honours(purpose, u.Credentials) {
				return refusal
			}
			change(now)
			return nil
		})
		return err
	}
}

// release returns the step that takes an address, which the user prover has proved, from
// any other account that only named it.
func (a *Auth) release(at address, prover string) kit.Spend {
	return func(ctx context.Context) error {
		holder, err := a.findUser(ctx, at)
		if holder == nil || holder.ID == prover || holder.Holds(at.kind) {
			return err
		}
		e := kit.Event{Type: string(at.kind) + ".released", Indirect: true}
		_, err = a.kit.ChangeUser(ctx, holder.Realm, holder.ID, e, func(u *kit.User) error {
			switch {
			case u.Identifier(at.kind) != at.value || u.Holds(at.kind):
			case at.kind == kit.Email:
				setEmail(u, "")
			default:
				u.Phone = ""
			}
			return nil
		})
		return err
	}
}

func (a *Auth) signsUp(kind kit.Kind) bool {
	p := a.cfg.Passwordless
	return !a.cfg.DisableRegistration && ((kind == kit.Email && p.SignUpByEmail) || (kind == kit.Phone && p.SignUpByPhone))
}

// signInByAddress signs in whoever holds t, which proves the address.
func (a *Auth) signInByAddress(ctx context.Context, at address, t *kit.Ticket, refusal error, d Device, consents Consents) (*Tokens, error) {
	u, err := a.ownerOf(ctx, at)
	if err != nil {
		return nil, err
	}
	disabled := u != nil && u.Disabled && t.UserID == u.ID // the gate says so
	if (!t.Fits(u) && !disabled) || (u == nil && !a.signsUp(at.kind)) {
		return nil, refusal
	}
	p, spend := d.proof(u, methodOf(at.kind)), a.kit.Spender(t, refusal)
	switch {
	case u == nil:
		p.User = a.newUser(ctx)
		p.User.SetIdentifier(at.kind, at.value)
		p.User.SetVerified(at.kind)
		s := &kit.SignUp{User: p.User, Spend: spend, Consents: consents.answers()}
		err = a.admitNewcomer(ctx, s)
		p.User = s.User
	case at.kind == kit.Phone && a.owesVerification(u):
		p.Spend = spend // the gate refuses, where a claim would drop the address and get past it
	default:
		var take kit.Spend
		p.User, take = a.claiming(u, at.kind, refusal)
		p.Spend = spend.Then(take)
	}
	if err != nil {
		return nil, err
	}
	return a.gate(ctx, p)
}

var errPhoneProof = autherr.ErrInvalidField.WithViolations(autherr.Violation{
	Field: "phone_token", Rule: "invalid", Message: "The proof of the phone number is wrong, expired or already used. Ask for a new code.",
})

// openPhoneProof returns the number that a phone token proves, and the step that spends it.
func (a *Auth) openPhoneProof(ctx context.Context, raw string) (string, kit.Spend, error) {
	t, err := a.kit.OpenTicket(ctx, raw, kit.PurposePhoneProof)
	if err != nil {
		return "", nil, kit.Missing(err, errPhoneProof)
	}
	return t.Address, a.kit.Spender(t, errPhoneProof), nil
}
