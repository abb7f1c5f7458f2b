package passkey

import (
	"context"
	"slices"
	"time"

	"github.com/lintel-auth/auth"
	"github.com/lintel-auth/auth/autherr"
	"github.com/lintel-auth/auth/internal/ident"
	"github.com/lintel-auth/auth/internal/vault"
)

const maxName = 64

var errNoPasskey = autherr.ErrNotFound.WithMessage("There is no such passkey.")

// Passkey describes one of a user's passkeys.
type Passkey struct {
	ID   string `json:"id"`
	Name string `json:"name"`
	// AAGUID is the model of authenticator, if it told. Nothing vouches for it.
	AAGUID string `json:"aaguid,omitempty"`
	// Synced says that it was backed up when last seen, so it outlives the device.
	Synced     bool      `json:"synced"`
	CreatedAt  time.Time `json:"created_at"`
	LastUsedAt time.Time `json:"last_used_at,omitzero"`
}

// List is all of a user's passkeys, oldest first.
type List struct {
	Passkeys []*Passkey `json:"passkeys"`
	// SecondFactor says that [Account.UseAsSecondFactor] is in force.
	SecondFactor bool `json:"second_factor"`
}

// List returns the user's passkeys.
func (ac Account) List(ctx context.Context) (*List, error) {
	ctx, me, err := ac.self().Inspect(ctx)
	if err != nil {
		return nil, err
	}
	records, err := ac.p.all(ctx, me.User)
	if err != nil {
		return nil, err
	}
	list := &List{Passkeys: make([]*Passkey, len(records)), SecondFactor: me.User.MFA.Passkeys}
	for i, r := range records {
		list.Passkeys[i] = r.public()
	}
	return list, nil
}

func parseName(name string) (string, error) {
	var v vault.Violations
	name = v.Parse("name", name, func(s string) (string, error) { return ident.Text(s, maxName) })
	return name, v.Err()
}

func (p *Passkeys) byID(ctx context.Context, u *vault.User, id string) (*record, error) {
	records, err := p.all(ctx, u)
	if err != nil {
		return nil, err
	}
	if i := slices.IndexFunc(records, func(r *record) bool { return r.ID == id }); i >= 0 {
		return records[i], nil
	}
	return nil, errNoPasskey
}

// Rename gives a passkey another name, of up to 64 characters.
func (ac Account) Rename(ctx context.Context, id, name string) (*Passkey, error) {
	p := ac.p
	ctx, me, err := p.core.Accounts.Self(ac.claims).Open(ctx)
	if err != nil {
		return nil, err
	}
	if name, err = parseName(name); err != nil {
		return nil, err
	} else if name == "" {
		return nil, vault.Invalid("name", "required", "This field is required.")
	}
	r, err := p.byID(ctx, me.User, id)
	if err != nil {
		return nil, err
	}
	err = p.core.Tx(ctx, func(ctx context.Context) error {
		u, err := p.core.Accounts.ChangeSelf(ctx, me, r.event("renamed"), func(*vault.User) error { return nil })
		if err != nil {
			return err
		}
		// Read again under the lock, or this would undo a deletion or turn the counter back.
		if r, err = p.byID(ctx, u, id); err != nil {
			return err
		}
		r.Name = name
		return p.save(ctx, u, r)
	})
	if err != nil {
		return nil, err
	}
	return r.public(), nil
}

// Delete removes a passkey, ends the user's other sessions and tells them by mail. It is
// sensitive. It refuses the account's last way in, and the last factor of a user whose role
// needs one. With the last passkey, passkeys stop being a second factor.
func (ac Account) Delete(ctx context.Context, id string) error {
	return ac.p.core.Accounts.Self(ac.claims).RemoveWay(ctx, vault.Passkeys, id)
}

// UseAsSecondFactor makes every other way of signing in ask for a second step, which any of
// the user's passkeys answers. It is sensitive, and the session must have used a passkey.
// Like auth.Factors.ConfirmTOTP it returns new backup codes and ends the user's other
// sessions. auth.Factors.Disable with "passkey" undoes it.
func (ac Account) UseAsSecondFactor(ctx context.Context) (*auth.BackupCodes, error) {
	codes, err := ac.self().UsePasskeys(ctx)
	if err != nil {
		return nil, err
	}
	return &auth.BackupCodes{Codes: codes}, nil
}
