package auth

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/lintel-auth/auth/autherr"
	"github.com/lintel-auth/auth/internal/callback"
	"github.com/lintel-auth/auth/internal/joined"
	"github.com/lintel-auth/auth/internal/keyring"
	"github.com/lintel-auth/auth/internal/kit"
	"github.com/lintel-auth/auth/internal/limit"
	"github.com/lintel-auth/auth/internal/relay"
	"github.com/lintel-auth/auth/internal/revoke"
	"github.com/lintel-auth/auth/internal/web"
)

// The aliases keep the embedded ports out of the exported API.
type (
	kitPort = kit.Port[flows]
	webPort = web.Port
)

// Auth is one node of a Lintel installation. It is safe for concurrent use.
type Auth struct {
	kitPort
	webPort

	cfg    *settings
	kit    *kit.Kit
	relays []*relay.Relay

	withheld withheldRotations

	readSession   joined.Read
	updateSession joined.Update
}

// New checks the whole configuration, prepares the store and loads the keys,
// creating them on first use. ctx bounds that work only. Call [Auth.Close] when done.
func New(ctx context.Context, c Config) (*Auth, error) {
	cfg, err := newSettings(c)
	if err != nil {
		return nil, err
	}
	if cfg.Store.Setup != nil {
		if err := cfg.Store.Setup(ctx); err != nil {
			return nil, fmt.Errorf("auth: preparing the store: %w", err)
		}
	}
	a := &Auth{cfg: cfg, kit: &kit.Kit{}, readSession: joined.Reader(cfg.Store), updateSession: joined.Updater(cfg.Store)}
	a.kit.Host = callback.Runner{Timeout: cfg.Hooks.Timeout, Log: cfg.Logger, Hint: a.kit.HintAtPool}
	cfg.guardCallbacks(a.kit.Host)
	if err := openKit(ctx, a.kit, cfg); err != nil {
		return nil, fmt.Errorf("auth: %w", err)
	}
	a.kitPort = kit.NewPort(a.kit, flows{a})
	a.webPort = web.NewPort(&web.Backend{
		Owner: a, Policy: cfg.web, Verify: a.verify, Limit: a.limitRequest, Unverified: a.refuseUnverified, Now: cfg.Now,
		Roles: cfg.Roles.Platform, TenantRoles: cfg.Roles.Tenant,
	})

	if err := a.openRelays(ctx); err != nil {
		return nil, err
	}

	if err := a.announceHooks(ctx); err != nil {
		return nil, fmt.Errorf("auth: %w", err)
	}
	a.followLog()
	a.kit.Every(time.Second, "amends for an outage", a.makeAmends)
	a.kit.Every(cfg.Revocation.StalenessBound/4, "revocation feed", a.kit.Feed.Poll)
	a.kit.Every(revoke.MaxAge/2, "token cache", func(context.Context) error {
		a.kit.Feed.Cache.Sweep(cfg.Now())
		return nil
	})
	if cfg.SweepInterval > 0 {
		a.kit.Every(cfg.SweepInterval, "sweep", a.sweep)
		a.kit.Every(min(cfg.SweepInterval, jobInterval), "jobs", a.runJobs)
	}
	return a, nil
}

func openKit(ctx context.Context, k *kit.Kit, cfg *settings) error {
	st := cfg.Store
	keys, err := keyring.Open(ctx, keyring.Config{
		Store: st.Keys, Wrappers: cfg.wrappers, Now: cfg.Now, Algorithm: cfg.Tokens.Algorithm, HostKeys: cfg.Tokens.Keys,
		Commit: func(ctx context.Context, save keyring.Record) error {
			return st.Tx.InTx(ctx, func(ctx context.Context) error {
				if err := save(ctx); err != nil {
					return err
				}
				return st.Feed.Publish(ctx, revoke.Keys, cfg.Now().Add(revoke.Retention))
			})
		},
	})
	if err != nil {
		return err
	}
	cache := revoke.NewCache(cfg.Revocation.CacheBytes, cfg.Revocation.StalenessBound)
	k.Store, k.Keys, k.Limiter = st, keys, limit.New(st.Counters, cfg.Now)
	k.Feed = &revoke.Follower{Cache: cache, Feed: st.Feed, Now: cfg.Now, ReloadKeys: keys.Reload}
	k.Outbox, k.Log, k.Clock = cfg.outbox, cfg.Logger, cfg.Now
	k.PlainProfiles, k.TenantRoles = cfg.PlainProfiles, cfg.Roles.Tenant
	if cfg.Revocation.Wait {
		k.RevocationWait = cfg.Revocation.StalenessBound
	}
	if err := k.Feed.Poll(ctx); err != nil {
		return fmt.Errorf("reading the revocation feed: %w", err)
	}
	return nil
}

// InTx runs fn in one transaction of the store. The calls of Lintel's that get fn's context
// commit together, with the rows that fn writes through postgres.Tx, or not at all. Mail,
// Hooks.Erase and revocation follow the commit. An error of fn's is returned as it is.
//
// fn must return the error of any call that fails, or a part of that call may commit. A call
// that checks a password, a code or a refresh token is refused inside, since a rollback
// would forget the wrong guess.
func (a *Auth) InTx(ctx context.Context, fn func(ctx context.Context) error) error {
	var own error
	err := a.kit.Tx(ctx, func(ctx context.Context) error {
		own = fn(ctx)
		return own
	})
	return cmp.Or(own, err)
}

var errInTx = autherr.ErrInternal.WithCause(errors.New("a password, code or refresh token cannot be checked inside a transaction"))

// Close sends the messages that are queued, for ten seconds at most, and stops every
// goroutine. It leaves the host's connections open, and may be called more than once.
func (a *Auth) Close() {
	a.kit.Stop()
	a.kit.Outbox.Close()
}

// sweepBatch keeps each delete short, so that it holds up no request.
const sweepBatch = 1000

// Sweep does the periodic work: it deletes whatever has expired, in batches, carries out
// the key rotations and erasures that are due, and queues the notices that are still unsent.
// It runs by itself unless Config.SweepInterval is Off, and any number of nodes may run it at once.
func (a *Auth) Sweep(ctx context.Context) error {
	return kit.Outage(errors.Join(a.makeAmends(ctx), a.sweep(ctx), a.runJobs(ctx)))
}

// sweep is the part that none of the host's hooks can hold up.
func (a *Auth) sweep(ctx context.Context) error {
	a.kit.Feed.Cache.Sweep(a.cfg.Now())
	return errors.Join(
		a.kit.Keys.Maintain(ctx, a.cfg.keySchedule(), a.Keys().record("key.rotated", nil)),
		a.sweepStore(ctx),
		a.trimLog(ctx),
	)
}

func (a *Auth) sweepStore(ctx context.Context) error {
	for now := a.kit.Now(); ; {
		if more, err := a.kit.Store.Sweeper.Sweep(ctx, now, sweepBatch); err != nil || !more {
			return err
		}
	}
}
