package main

import (
	"context"
	"flag"
	"slices"

	"github.com/lintel-auth/auth"
	"github.com/lintel-auth/auth/token"
)

func upkeepCommands() []command {
	return []command{
		{
			name: "keys rotate", summary: "Make a new signing key for every node. No one is signed out.",
			examples: "lintel keys rotate --delay 1h\nlintel keys rotate --drop-old   # after a leak", setUp: (*cli).rotate,
		},
		{
			name: "doctor", summary: "Check the stores, schema, secret, clock, audit log and settings.\nIt changes nothing. Warnings leave the exit status at 0, unless --strict is given.",
			examples: "lintel doctor\nlintel doctor --strict --json", setUp: (*cli).doctor,
		},
		{name: "version", summary: "Print the version.", examples: "lintel version", setUp: (*cli).version},
	}
}

func (c *cli) rotate(flags *flag.FlagSet) action {
	var r auth.Rotation
	flags.DurationVar(&r.Delay, "delay", 0, "publish the key for this `duration` before it signs")
	flags.BoolVar(&r.DropOld, "drop-old", false, "stop every other key from verifying; clients refresh")
	return c.onDatabase(func(ctx context.Context, a *auth.Auth, _ []string) error {
		before := a.Keys().Set(ctx).Keys
		if err := a.Keys().Rotate(ctx, r); err != nil {
			return err
		}
		var id string
		for _, key := range a.Keys().Set(ctx).Keys {
			if !slices.ContainsFunc(before, func(old *token.Key) bool { return old.ID() == key.ID() }) {
				id = key.ID()
			}
		}
		return show(c, map[string]string{"key_id": id}, "The new signing key is "+id+".")
	})
}
