package vault

import (
	"context"
	"time"

	"github.com/lintel-auth/auth/autherr"
	"github.com/lintel-auth/auth/internal/caller"
	"github.com/lintel-auth/auth/internal/seal"
	"github.com/lintel-auth/auth/mfa"
	"github.com/lintel-auth/auth/store"
)

// A code is a ticket too short to carry anything, so the store keeps the rest,
// sealed. It holds no address: whoever types the code names its scope again.

// CodeKey names a code's challenge.
func (k *DB) CodeKey(realm, purpose, scope string) string {
	return k.Keys.Index.Index("code", realm, purpose, scope)
}

func (k *DB) locateCode(ctx context.Context, t *Ticket, code string) seal.Box {
	t.key = k.CodeKey(caller.From(ctx).Realm, t.Purpose, t.Scope)
	t.proof = k.Keys.Proof.Index("code", t.key, mfa.Normalize(code))
	return seal.NewBox(k.Keys.Seal.MAC("code", t.key))
}

// IssueCode returns a new code, in place of the last with t's purpose and scope.
func (k *DB) IssueCode(ctx context.Context, t Ticket, digits int, life time.Duration) (string, error) {
	if err := t.checkKind(); err != nil {
		return "", err
	}
	code, now := mfa.NewCode(digits), k.Now()
	box := k.locateCode(ctx, &t, code)
	private, err := seal.JSON(box, Ticket{UserID: t.UserID, Credentials: t.Credentials})
	if err == nil {
		err = k.Store.Challenges.Put(ctx, store.Challenge{Key: t.key, Proof: t.proof, Private: private, ExpiresAt: now.Add(life)}, now)
	}
	return code, Outage(err)
}

// OpenCode returns the ticket of a live code without spending it, or ErrInvalidCode.
// The caller must have counted the try.
func (k *DB) OpenCode(ctx context.Context, purpose, scope, typed string) (*Ticket, error) {
	t := &Ticket{Purpose: purpose, Scope: scope}
	box := k.locateCode(ctx, t, typed)
	c, err := k.challenge(ctx, t)
	if err != nil {
		return nil, Missing(err, autherr.ErrInvalidCode)
	}
	stored, err := seal.OpenJSON[Ticket](box, c.Private)
	if err != nil {
		return nil, damaged("code for", purpose, err)
	}
	t.UserID, t.Credentials = stored.UserID, stored.Credentials
	return t, nil
}
