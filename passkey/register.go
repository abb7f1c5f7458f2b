package passkey

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/go-webauthn/webauthn/protocol"
	"github.com/go-webauthn/webauthn/protocol/webauthncose"
	"github.com/go-webauthn/webauthn/webauthn"
	"github.com/google/uuid"

	"github.com/lintel-auth/auth/autherr"
	"github.com/lintel-auth/auth/internal/ident"
	"github.com/lintel-auth/auth/internal/vault"
	"github.com/lintel-auth/auth/store"
)

// These bound what a client can have stored.
const (
	maxPublicKey  = 1100 // holds RSA of 8,192 bits
	maxTransports = 8
	maxTransport  = 32
)

// BeginRegistration asks for a new passkey. It is sensitive, and replaces the session's
// earlier challenge.
func (ac Account) BeginRegistration(ctx context.Context) (*Challenge, error) {
	p := ac.p
	ctx, me, err := ac.self().OpenSensitive(ctx)
	if err != nil {
		return nil, err
	}
	if err := p.checkRoom(me.User); err != nil {
		return nil, err
	}
	h := holder{user: me.User}
	if h.records, err = p.all(ctx, me.User); err != nil {
		return nil, err
	}
	challenge, err := p.issue(ctx, binding{vault.PurposePasskeyRegister, me.User, me.Session.ID})
	if err != nil {
		return nil, err
	}
	creation, _, err := p.rp.BeginRegistration(h, webauthn.WithCredentialParameters(algorithms()),
		webauthn.WithExclusions(webauthn.Credentials(h.WebAuthnCredentials()).CredentialDescriptors()))
	if err != nil {
		return nil, autherr.ErrInternal.WithCause(err)
	}
	creation.Response.Challenge = challenge
	return newChallenge(&creation.Response)
}

func (p *Passkeys) checkRoom(u *vault.User) error {
	if u.Passkeys >= p.cfg.MaxPerUser {
		return autherr.ErrConflict.WithMessage(fmt.Sprintf("An account can have %d passkeys. Remove one first.", p.cfg.MaxPerUser))
	}
	return nil
}

// Registration answers [Account.BeginRegistration].
type Registration struct {
	// Credential is toJSON() of what navigator.credentials.create returned.
	Credential json.RawMessage `json:"credential"`
	// Name tells the passkey from the user's others. Default "Passkey".
	Name string `json:"name"`
	// SecondFactor also does [Account.UseAsSecondFactor]. That happens unasked for a user
	// who has no second factor and a role that needs one.
	SecondFactor bool `json:"second_factor"`
}

// Registered is the result of a registration.
type Registered struct {
	Passkey *Passkey `json:"passkey"`
	// BackupCodes are set, and shown this once, if passkeys have just become a second factor.
	BackupCodes []string `json:"backup_codes,omitempty"`
}

// FinishRegistration stores the passkey and tells the user by mail.
func (ac Account) FinishRegistration(ctx context.Context, in Registration) (*Registered, error) {
	p := ac.p
	ctx, me, err := ac.self().Open(ctx)
	if err != nil {
		return nil, err
	}
	name, err := parseName(in.Name)
	if err != nil {
		return nil, err
	}
	created, err := parse(in.Credential, protocol.ParseCredentialCreationResponseBytes)
	if err != nil {
		return nil, err
	}
	spend, err := p.openChallenge(ctx, binding{vault.PurposePasskeyRegister, me.User, me.Session.ID}, created.Response.CollectedClientData)
	if err != nil {
		return nil, err
	}
	r, err := p.verifyCreation(me.User, created)
	if err != nil {
		return nil, err
	}
	r.Name = cmp.Or(name, "Passkey")
	lacks := false
	if !me.User.MFA.Enabled() {
		if lacks, err = p.core.Assurance.MustHaveFactor(ctx, me.User); err != nil {
			return nil, err
		}
	}
	register, done := spend.Then(p.add(me, r)), &Registered{Passkey: r.public()}
	if lacks || (in.SecondFactor && !me.User.MFA.Passkeys) {
		if done.BackupCodes, err = p.core.Accounts.EnrolPasskeys(ctx, me, register); err != nil {
			return nil, err
		}
	} else if err := p.core.Tx(ctx, register); err != nil {
		return nil, err
	}
	return done, nil
}

func (p *Passkeys) verifyCreation(u *vault.User, created *protocol.ParsedCredentialCreationData) (*record, error) {
	// No attestation was asked for and none would be trusted, so none is looked at.
	attestation := &created.Response.AttestationObject
	attestation.Format, attestation.AttStatement = string(protocol.AttestationFormatNone), nil

	h := holder{user: u}
	c, err := p.rp.CreateCredential(h, ceremony(h, created.Response.CollectedClientData), created)
	if err != nil {
		return nil, errVerify.WithCause(err)
	}
	// A key that cannot be used would count as a way in all the same.
	if _, err := webauthncose.ParsePublicKey(c.PublicKey); err != nil || len(c.PublicKey) > maxPublicKey {
		return nil, errVerify.WithCause(err)
	}
	r := &record{
		Format: format, ID: vault.NewID(), RPID: p.cfg.RPID, CredentialID: c.ID, PublicKey: c.PublicKey, SignCount: c.Authenticator.SignCount,
		BackupEligible: c.Flags.BackupEligible, BackedUp: c.Flags.BackupState, CreatedAt: p.core.Now(),
	}
	if model, err := uuid.FromBytes(c.Authenticator.AAGUID); err == nil && model != uuid.Nil {
		r.AAGUID = model.String()
	}
	for _, transport := range c.Transport[:min(len(c.Transport), maxTransports)] {
		r.Transports = append(r.Transports, ident.Clean(string(transport), maxTransport))
	}
	return r, nil
}

// add returns the step that stores r. It voids no link or proof: a user who adds a passkey
// just after signing up has yet to open their verification mail.
func (p *Passkeys) add(me vault.SignedIn, r *record) vault.Spend {
	return func(ctx context.Context) error {
		u, err := p.core.Accounts.ChangeSelf(ctx, me, r.event("added"), func(u *vault.User) error {
			err := p.checkRoom(u)
			u.Passkeys++
			return err
		})
		if err != nil {
			return err
		}
		if err = p.save(ctx, u, r); errors.Is(err, store.ErrConflict) {
			return autherr.ErrConflict.WithMessage("This passkey is registered already.")
		} else if err != nil {
			return err
		}
		return p.core.Notifier.Notify(ctx, u, "passkey_changed", map[string]string{"change": "added"})
	}
}
