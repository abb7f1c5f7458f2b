package postgres

import (
	"context"
	"errors"
	"math"
	"strconv"

	"github.com/lintel-auth/auth/internal/txn"
	"github.com/lintel-auth/auth/store"
)

type marks struct{ *db }

func (s marks) Get(ctx context.Context, name string) ([]byte, error) {
	value, err := one(ctx, s.db, "get mark", scanValue[[]byte], `SELECT value FROM {schema}.marks WHERE name = $1`, name)
	if errors.Is(err, store.ErrNotFound) {
		return nil, nil
	}
	return value, err
}

func (s marks) Update(ctx context.Context, name string, change func([]byte) ([]byte, error)) error {
	var patience *string // NULL leaves the server's settings as they are
	if !txn.IsPatient(ctx) {
		patience = new(strconv.FormatInt(min(s.timeout.Milliseconds()+1, math.MaxInt32), 10))
	}
	return s.InTx(ctx, func(ctx context.Context) error {
		// An upsert locks the name even while it has no row. A NULL value reads as none.
		// The server drops a holder that stops sending, or stops reading. Both settings end
		// with the transaction, so they pass through PgBouncer.
		old, err := one(ctx, s.db, "hold mark", scanValue[[]byte], `INSERT INTO {schema}.marks (name)
			SELECT $1::text FROM (SELECT count(set_config(setting, $2::text, true))
				FROM unnest(ARRAY['idle_in_transaction_session_timeout', 'tcp_user_timeout']) setting WHERE $2::text IS NOT NULL) AS set (n) WHERE n >= 0
			ON CONFLICT (name) DO UPDATE SET value = marks.value RETURNING value`, name, patience)
		if err != nil {
			return err
		}
		value, err := change(old)
		if err != nil {
			return err
		}
		return s.exec(ctx, "save mark", `UPDATE {schema}.marks SET value = $2 WHERE name = $1`, name, value)
	})
}
