package auth

import (
	"context"
	"errors"
	"net/netip"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/lintel-auth/auth/autherr"
	"github.com/lintel-auth/auth/internal/caller"
	"github.com/lintel-auth/auth/internal/kit"
	"github.com/lintel-auth/auth/internal/limit"
)

// Signal is a kind of suspicious activity. Each raises the event "suspicious.<signal>".
type Signal string

// The signals. docs/audit.md states their rules.
const (
	NewDevice    Signal = "new_device"
	NewNetwork   Signal = "new_network"
	ManyFailures Signal = "many_failures"
	SprayingIP   Signal = "spraying_ip"
	TokenReuse   Signal = "token_reuse"
)

// SuspicionConfig says what follows a signal, beside its event.
type SuspicionConfig struct {
	// Notify lists the signals that the user is mailed about.
	Notify []Signal
	// Challenge lists those on which a user without a second factor must enter a code
	// sent to a verified address, as an [MFARequired] step. One who has no such address,
	// or has just proved it, is let in. TokenReuse applies to the user's next sign-in.
	Challenge []Signal
	// Failures is how many wrong passwords make the next right one ManyFailures. Default 5.
	Failures int
	// Accounts is on how many accounts an IP must fail to be a SprayingIP. Default 10 an hour.
	Accounts Rate
}

func (s *settings) checkSuspicion(m *mistakes) {
	c := &s.Suspicion
	c.Notify, c.Challenge = slices.Clone(c.Notify), slices.Clone(c.Challenge)
	for _, signal := range slices.Concat(c.Notify, c.Challenge) {
		if !slices.Contains([]Signal{NewDevice, NewNetwork, ManyFailures, SprayingIP, TokenReuse}, signal) {
			m.add("Suspicion", "%q is not a signal", signal)
		}
	}
	if len(c.Notify) > 0 && s.Messages.Email == nil {
		m.add("Suspicion.Notify", "needs Messages.Email")
	}
	if len(c.Challenge) > 0 && s.Messages.Email == nil && s.Messages.SMS == nil && s.Messages.WhatsApp == nil {
		m.add("Suspicion.Challenge", "needs a sender in Messages")
	}
	optional(m, "Suspicion.Failures", &c.Failures, 5)
	optional(m, "Suspicion.Accounts.Count", &c.Accounts.Count, 10)
	positive(m, "Suspicion.Accounts.Per", &c.Accounts.Per, time.Hour)
}

// maxFamiliar is how many devices, and networks, a user's record remembers.
const maxFamiliar = 20

// fingerprints names the client's device and network, or "" for one that is not known.
// Digits are left out of a user agent, or every update of a browser would be a new device.
func (a *Auth) fingerprints(ctx context.Context, p kit.Proof) (device, network string) {
	client := caller.From(ctx)
	name := func(kind, value string) string {
		if value == "" {
			return ""
		}
		return a.kit.Keys.Index.Index(kind, p.User.ID, value)[:11]
	}
	device = p.DeviceID + strings.Join(strings.FieldsFunc(client.UserAgent, func(r rune) bool { return !unicode.IsLetter(r) }), " ")
	if ip := client.IP; ip.Is4() {
		network = netip.PrefixFrom(ip, 24).Masked().String()
	} else if ip.Is6() {
		network = netip.PrefixFrom(ip, 48).Masked().String()
	}
	return name("device", device), name("network", network)
}

// suspicions returns what is odd about a sign-in whose first factor was good.
func (a *Auth) suspicions(ctx context.Context, p kit.Proof) (signals []string, err error) {
	u, rules := p.User, &a.cfg.Suspicion
	device, network := a.fingerprints(ctx, p)
	spraying := false
	if key := a.ipKey(ctx, "spray"); key != "" && rules.Accounts.Count > 0 {
		count, err := a.kit.Store.Counters.Get(ctx, key, a.kit.Now())
		if err != nil {
			return nil, kit.Outage(err)
		}
		spraying = count.N >= rules.Accounts.Count
	}
	// A client that hides its user agent is no more familiar for that.
	for signal, raised := range map[Signal]bool{
		NewDevice:    len(u.Devices) > 0 && !slices.Contains(u.Devices, "d"+device),
		NewNetwork:   len(u.Networks) > 0 && !slices.Contains(u.Networks, "n"+network),
		ManyFailures: rules.Failures > 0 && p.Failures >= rules.Failures,
		SprayingIP:   spraying,
	} {
		if raised {
			signals = append(signals, string(signal))
		}
	}
	slices.Sort(signals)
	return signals, nil
}

// learn makes the client familiar, once it has been let in.
func (a *Auth) learn(ctx context.Context, u *kit.User, p kit.Proof) {
	touch := func(known []string, name string) []string {
		known = slices.Insert(slices.DeleteFunc(known, func(k string) bool { return k == name }), 0, name)
		return known[:min(len(known), maxFamiliar)]
	}
	device, network := a.fingerprints(ctx, p)
	u.Devices, u.Networks, u.Suspect = touch(u.Devices, "d"+device), touch(u.Networks, "n"+network), nil
}

// raise records signals about a user, and tells them of the first that the host chose.
func (a *Auth) raise(ctx context.Context, u *kit.User, sessionID string, signals []string) error {
	for _, signal := range signals {
		if err := a.kit.Record(ctx, kit.Event{Type: "suspicious." + signal, User: u, SessionID: sessionID}); err != nil {
			return err
		}
	}
	if chosen := among(signals, a.cfg.Suspicion.Notify); len(chosen) > 0 {
		return a.notify(ctx, u, "suspicious_activity", map[string]string{"signal": chosen[0], "ip": caller.From(ctx).Address()})
	}
	return nil
}

func among(signals []string, chosen []Signal) []string {
	return slices.DeleteFunc(slices.Clone(signals), func(s string) bool { return !slices.Contains(chosen, Signal(s)) })
}

// doubts returns the signals that call for a challenge. They stay on the user until a
// sign-in succeeds, so that trying again does not shake them off.
func (a *Auth) doubts(p kit.Proof) []string {
	if p.Challenged || slices.Contains(p.Methods, kit.MethodMFA) || a.secondChannel(p) == "" {
		return nil
	}
	return slices.Compact(slices.Sorted(slices.Values(among(slices.Concat(p.Signals, p.User.Suspect), a.cfg.Suspicion.Challenge))))
}

func (a *Auth) suspect(u *kit.User, signals []string) kit.Spend {
	return func(ctx context.Context) error {
		_, err := a.kit.UpdateUser(ctx, u.Realm, u.ID, func(u *kit.User) error {
			u.Suspect = slices.Compact(slices.Sorted(slices.Values(append(u.Suspect, signals...))))
			return nil
		})
		return kit.Missing(err, autherr.ErrInvalidCredentials)
	}
}

// noteSpray counts the accounts on which the client's IP has failed, and raises one event
// when they reach the threshold. The failure has been recorded, so this is best effort.
func (a *Auth) noteSpray(ctx context.Context, g attempt) {
	key, rate := a.ipKey(ctx, "spray"), a.cfg.Suspicion.Accounts
	if key == "" || rate.Count == 0 {
		return
	}
	ctx = context.WithoutCancel(ctx)
	err := a.kit.Limiter.Allow(ctx, a.counterKey(key, g.lockKey), limit.Rule{Count: 1, Window: rate.Per})
	var try *limit.Try
	if err == nil {
		try, err = a.kit.Limiter.Begin(ctx, key, limit.Rule{Count: rate.Count, Window: rate.Per, Locks: true})
	}
	if err == nil {
		if try.Fail(); try.Last {
			err = a.kit.Record(ctx, kit.Event{Type: "suspicious." + string(SprayingIP)})
		}
	}
	if errors.Is(err, autherr.ErrUnavailable) {
		a.kit.Log.WarnContext(ctx, "lintel: a failure was not counted towards its IP's accounts", "error", err)
	}
}
