package store

import (
	"context"
	"time"
)

// Placement is an event's place in the hash chain.
type Placement struct {
	ID       string
	Position int64
	Hash     []byte
}

// LogStore reads and trims, by position, the events of every realm that EventStore keeps.
type LogStore interface {
	// Pending returns events that have no position, in the order of their Appends.
	Pending(ctx context.Context, limit int) ([]Event, error)
	// Place gives pending events their positions: all of them, or with ErrConflict none,
	// if one is not pending or a position is taken.
	Place(ctx context.Context, places []Placement) error
	// Read returns the events after a position, by ascending position.
	Read(ctx context.Context, after int64, limit int) ([]Event, error)
	// Trim deletes the events up to and including a position.
	Trim(ctx context.Context, through int64) error
	// CountUsers returns how many users have an event of this type at or after since.
	CountUsers(ctx context.Context, eventType string, since time.Time) (int, error)
}

// MarkStore keeps a few small named values: the ends of the chain and publishers' cursors.
type MarkStore interface {
	// Get returns the value, or nil if there is none.
	Get(ctx context.Context, name string) ([]byte, error)
	// Update calls change once with the value, or nil, and saves the result. If change
	// fails, nothing is saved and its error is returned as it is. change calls no store.
	// In a transaction, no other Update of that name runs until it ends, even if the name
	// was new, and later reads see all that earlier holders committed. A store that nodes
	// share should end, within seconds, the transaction of a holder that has gone silent.
	Update(ctx context.Context, name string, change func(value []byte) ([]byte, error)) error
}
