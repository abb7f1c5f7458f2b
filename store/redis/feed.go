package redis

import (
	"context"
	"strings"
	"time"

	"github.com/lintel-auth/auth/store"
)

// epochLife is renewed when half of it is left, so polling writes twice a day.
const epochLife = 24 * time.Hour

const epochLua = `
local fresh, life = ARGV[1], ARGV[2]
local value = read(KEYS[1], '')
if not value then
	redis.call('SET', KEYS[1], fresh, 'PX', life)
elseif redis.call('PTTL', KEYS[1]) < life / 2 then
	redis.call('PEXPIRE', KEYS[1], life)
end
return value or fresh
`

// feed is the base store's, and also tells readers when Redis has lost its data:
// the sessions that they cached are gone, and nobody published that. A cursor is
// the epoch, a dot and the base's cursor.
type feed struct{ *db }

func (f feed) Publish(ctx context.Context, subject string, until time.Time) error {
	return f.base.Feed.Publish(ctx, subject, until)
}

func (f feed) PublishAll(ctx context.Context, subjects []string, until time.Time) error {
	if batcher, ok := f.base.Feed.(store.FeedBatcher); ok {
		return batcher.PublishAll(ctx, subjects, until)
	}
	for _, subject := range subjects {
		if err := f.Publish(ctx, subject, until); err != nil {
			return err
		}
	}
	return nil
}

func (f feed) Read(ctx context.Context, cursor string) (store.FeedPage, error) {
	epoch, err := f.epoch(ctx)
	if err != nil {
		return store.FeedPage{}, err
	}
	cursor, same := strings.CutPrefix(cursor, epoch+".")
	if !same {
		cursor = "" // which the base answers with Reset
	}
	page, err := f.base.Feed.Read(ctx, cursor)
	if err != nil {
		return store.FeedPage{}, err
	}
	page.Cursor = epoch + "." + page.Cursor
	return page, nil
}

func (f feed) epoch(ctx context.Context) (string, error) {
	value, err := f.run(ctx, "read the epoch", f.scripts.epoch, []string{f.prefix + "epoch"},
		encode(newNonce()), decimal(epochLife.Milliseconds()))
	if err != nil {
		return "", err
	}
	d := decode(value, 1)
	return d.text(), d.err
}
