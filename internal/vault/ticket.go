package vault

import (
	"cmp"
	"context"
	"crypto/hmac"
	"crypto/rand"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/lintel-auth/auth/autherr"
	"github.com/lintel-auth/auth/internal/caller"
	"github.com/lintel-auth/auth/internal/seal"
	"github.com/lintel-auth/auth/store"
)

// A ticket's token is "lt1_" and the base64url of a salt (16) and the sealed
// Ticket. All that it says travels with its holder: the store has only two keyed
// hashes, which say that it is unspent.
const (
	ticketPrefix = "lt1_"
	ticketSalt   = 16
	maxTicket    = 8 << 10
)

// Ticket is a token that works once: a link, a pending sign-in, a proof.
type Ticket struct {
	Purpose string `json:"p"`
	// A ticket replaces the last one with the same purpose and Scope. Scope defaults
	// to UserID, and then to Address.
	Scope   string `json:"s,omitempty"`
	UserID  string `json:"u,omitempty"`
	Address string `json:"a,omitempty"`
	// Credentials is the user's counter at the time. See [User.Honours].
	Credentials int64           `json:"c,omitempty"`
	Data        json.RawMessage `json:"d,omitempty"`
	// SessionID, if set, is the session that the ticket ends with.
	SessionID string `json:"i,omitempty"`

	key, proof string
}

// For ties the ticket to u, if there is one.
func (t Ticket) For(u *User) Ticket {
	if u != nil {
		t.UserID, t.Credentials = u.ID, u.Credentials
	}
	return t
}

// Fits reports whether u is the user, or the lack of one, that the ticket was for.
func (t *Ticket) Fits(u *User) bool {
	if u == nil {
		return t.UserID == ""
	}
	return t.UserID == u.ID && u.Honours(t.Purpose, t.Credentials)
}

func (t *Ticket) checkKind() error {
	listed := func(c Credential) bool { return c.Pending && c.Name == t.Purpose && (t.UserID == "" || c.EndedBy != 0) }
	if !slices.ContainsFunc(Credentials, listed) {
		return autherr.ErrInternal.WithCause(fmt.Errorf("the table of credentials does not say what ends a %q", t.Purpose))
	}
	return nil
}

// TicketKey names a ticket's challenge.
func (k *DB) TicketKey(realm, purpose, scope string) string {
	return k.Keys.Index.Index("ticket", realm, purpose, scope)
}

func (k *DB) locate(t *Ticket, realm, raw string) {
	t.key = k.TicketKey(realm, t.Purpose, cmp.Or(t.Scope, t.UserID, t.Address))
	t.proof = k.Keys.Proof.Index("ticket", raw)
}

func (k *DB) ticketBox(salt []byte) seal.Box {
	return seal.NewBox(k.Keys.Seal.MAC("ticket", string(salt)))
}

// IssueTicket returns the token of a new ticket in the caller's realm.
func (k *DB) IssueTicket(ctx context.Context, t Ticket, life time.Duration) (string, error) {
	if err := t.checkKind(); err != nil {
		return "", err
	}
	realm, salt := caller.From(ctx).Realm, make([]byte, ticketSalt)
	rand.Read(salt)
	sealed, err := seal.JSON(k.ticketBox(salt), t, realm)
	if err != nil {
		return "", autherr.ErrInternal.WithCause(err)
	}
	raw := ticketPrefix + base64.RawURLEncoding.EncodeToString(slices.Concat(salt, sealed))
	k.locate(&t, realm, raw)
	now := k.Now()
	if err := k.Store.Challenges.Put(ctx, store.Challenge{Key: t.key, Proof: t.proof, ExpiresAt: now.Add(life)}, now); err != nil {
		return "", Outage(err)
	}
	return raw, nil
}

// OpenTicket returns a live ticket of one of these purposes without spending it, or
// store.ErrNotFound. It is not exact about white space, which mail adds.
func (k *DB) OpenTicket(ctx context.Context, raw string, purposes ...string) (*Ticket, error) {
	realm := caller.From(ctx).Realm
	raw = strings.Join(strings.Fields(raw), "")
	text, ok := strings.CutPrefix(raw, ticketPrefix)
	if !ok || len(text) > maxTicket {
		return nil, store.ErrNotFound
	}
	b, err := base64.RawURLEncoding.DecodeString(text)
	if err != nil || len(b) < ticketSalt {
		return nil, store.ErrNotFound
	}
	t, err := seal.OpenJSON[Ticket](k.ticketBox(b[:ticketSalt]), b[ticketSalt:], realm)
	if err != nil || !slices.Contains(purposes, t.Purpose) {
		return nil, store.ErrNotFound
	}
	k.locate(&t, realm, raw)
	_, err = k.challenge(ctx, &t)
	return &t, err
}

func (k *DB) challenge(ctx context.Context, t *Ticket) (store.Challenge, error) {
	c, err := k.Store.Challenges.Get(ctx, t.key, k.Now())
	if err == nil && !hmac.Equal([]byte(c.Proof), []byte(t.proof)) {
		err = store.ErrNotFound
	}
	return c, Missing(err, store.ErrNotFound)
}

// OpenUserTicket is OpenTicket with the user whom the ticket still fits. Any
// refusal but that of a disabled user is the given one.
func (k *DB) OpenUserTicket(ctx context.Context, refusal error, raw string, purposes ...string) (*Ticket, *User, error) {
	t, err := k.OpenTicket(ctx, raw, purposes...)
	if err != nil {
		return nil, nil, Missing(err, refusal)
	}
	u, err := k.User(ctx, caller.From(ctx).Realm, t.UserID)
	if err == nil && !t.Fits(u) {
		if err = refusal; u.Disabled {
			err = autherr.ErrAccountDisabled // a new one would not help
		}
	}
	if err == nil && t.SessionID != "" {
		var s store.Session
		if s, err = k.Store.Tokens.Get(ctx, u.ID, t.SessionID, k.Now()); err == nil && !Live(&u.User, &s, k.Now()) {
			err = refusal
		}
	}
	return t, u, Missing(err, refusal)
}

// Spend is a step that uses something up, in the transaction that it pays for.
type Spend func(ctx context.Context) error

// Spender returns the step that spends t, and gives refusal to all but the first.
func (k *DB) Spender(t *Ticket, refusal error) Spend {
	return func(ctx context.Context) error {
		return Missing(k.Store.Challenges.Spend(ctx, t.key, t.proof, k.Now()), refusal)
	}
}

// Then returns both steps as one. Either may be nil.
func (s Spend) Then(next Spend) Spend {
	return func(ctx context.Context) error {
		if s != nil {
			if err := s(ctx); err != nil {
				return err
			}
		}
		if next == nil {
			return nil
		}
		return next(ctx)
	}
}

// TxAfter runs spend, which may be nil, and fn in one transaction.
func (k *DB) TxAfter(ctx context.Context, spend Spend, fn func(context.Context) error) error {
	return k.Tx(ctx, spend.Then(fn))
}
