package auth

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/lintel-auth/auth/autherr"
	"github.com/lintel-auth/auth/internal/kit"
	"github.com/lintel-auth/auth/rbac"
)

// WayIn is something that signs a user in, or answers their second step.
type WayIn struct {
	// ID names it to [Account.RemoveWayIn].
	ID string `json:"id"`
	// Kind is "password", "email", "phone", "identity", "passkey", "totp", "otp" (sent codes)
	// or "backup_codes". Later releases add kinds.
	Kind string `json:"kind"`
	// Label is the address, the provider, the passkey's name or the channel of sent codes.
	Label string `json:"label,omitempty"`
	// Account is an identity's address at its provider, if that is known.
	Account string `json:"account,omitempty"`
	// CreatedAt and LastUsedAt are known for identities and passkeys.
	CreatedAt  time.Time `json:"created_at,omitzero"`
	LastUsedAt time.Time `json:"last_used_at,omitzero"`
}

// WayInList is every way into one account.
type WayInList struct {
	WaysIn []WayIn `json:"ways_in"`
}

// WaysIn returns all that leads into the user's account, apart from its sessions.
func (ac Account) WaysIn(ctx context.Context) (*WayInList, error) {
	ctx, me, err := ac.inspect(ctx)
	if err != nil {
		return nil, err
	}
	return ac.a.listWays(ctx, me.User)
}

// WaysIn is [Account.WaysIn] for any user. It needs rbac.UsersRead.
func (us Users) WaysIn(ctx context.Context, id string) (*WayInList, error) {
	ctx, _, err := us.authorize(ctx, rbac.UsersRead, reading)
	if err != nil {
		return nil, err
	}
	u, err := us.a.user(ctx, id)
	if err != nil {
		return nil, err
	}
	return us.a.listWays(ctx, u)
}

// RemoveWayIn removes one, and ends the user's other sessions, which may have come in by it.
// It is sensitive. It refuses the last way to sign in, the last factor of a user who needs
// one, and the email address and the password, which can only be changed.
func (ac Account) RemoveWayIn(ctx context.Context, id string) error { return ac.removeWay(ctx, "", id) }

// removeWay finds only a way of this kind, if one is given.
func (ac Account) removeWay(ctx context.Context, kind, id string) error {
	a := ac.a
	ctx, me, err := ac.openSensitive(ctx)
	if err != nil {
		return err
	}
	ways, gone, err := a.findWay(ctx, me.User, kind, id)
	if err != nil {
		return err
	}
	if gone.Kind == kit.KindPassword {
		// Or a session could shed every check that asks for it.
		return autherr.ErrConflict.WithMessage("A password can be changed, but not removed.")
	}
	return a.removeWay(ctx, gone, "user", func(ctx context.Context, e kit.Event, remove func(*kit.User)) (*kit.User, error) {
		return a.dropWay(ctx, me, e, func(u *kit.User) error {
			remove(u)
			if kit.CredentialOf(gone.Kind).Factor || slices.ContainsFunc(ways, func(w way) bool { return w.ID != id && a.signsIn(u, w) }) {
				return nil
			}
			return autherr.ErrLastWayIn
		})
	})
}

// RemoveWayIn removes one of a user's ways in, even the last, and ends their sessions. It
// needs rbac.UsersUpdate, and is sensitive.
func (us Users) RemoveWayIn(ctx context.Context, id, wayID string) error {
	ctx, by, err := us.authorize(ctx, rbac.UsersUpdate, grave)
	if err != nil {
		return err
	}
	seen, err := us.a.user(ctx, id)
	if err != nil {
		return err
	}
	_, gone, err := us.a.findWay(ctx, seen, "", wayID)
	if err != nil {
		return err
	}
	return us.a.removeWay(ctx, gone, "admin", func(ctx context.Context, e kit.Event, remove func(*kit.User)) (*kit.User, error) {
		return by.change(ctx, id, e, func(u *kit.User) error {
			if u.Credentials != seen.Credentials {
				return errCredentialsMoved
			}
			history := recentPasswords(u, us.a.cfg.Policy.Remembered())
			if remove(u); gone.Kind == kit.KindPassword {
				u.OldPasswords = history
			}
			u.End(kit.WayChange, "")
			return nil
		})
	})
}

// ConfirmReview clears User.Review, once the user has looked over their profile and ways in.
// After a reset only a session that came by password or by mail clears it, since any other
// way in may be the one to remove.
func (ac Account) ConfirmReview(ctx context.Context) error {
	ctx, me, err := ac.open(ctx)
	if err != nil || me.User.Review == "" {
		return err
	}
	methods := me.Session.Methods
	if me.User.Review == kit.ReviewReset && me.User.PasswordHash != "" &&
		!slices.Contains(methods, kit.MethodPassword) && !slices.Contains(methods, kit.MethodEmail) {
		return nil
	}
	_, err = ac.a.changeSelf(ctx, me, kit.Event{Type: "user.reviewed"}, func(u *kit.User) error {
		u.Review = ""
		return nil
	})
	return err
}

// way is a WayIn with the name of an identity's provider.
type way struct {
	WayIn
	provider string
}

func (a *Auth) ways(ctx context.Context, u *kit.User) (ways []way, err error) {
	for _, c := range kit.Credentials {
		if c.Held != nil {
			if label, held := c.Held(u); held {
				ways = append(ways, way{WayIn: WayIn{ID: c.Name, Kind: c.Name, Label: label}})
			}
		}
		if c.Count == nil || *c.Count(u) == 0 {
			continue
		}
		for r, err := range a.kit.Attachments(ctx, u.ID, c.Name) {
			var d kit.Attached
			if err == nil {
				d, err = kit.OpenAttachment[kit.Attached](u, r)
			}
			if err != nil {
				return nil, err
			}
			label, _ := a.provider(d.Provider)
			ways = append(ways, way{WayIn{r.ID, c.Name, cmp.Or(d.Name, label, d.Provider), d.Email, d.CreatedAt, d.LastUsedAt}, d.Provider})
		}
	}
	return ways, nil
}

func (a *Auth) listWays(ctx context.Context, u *kit.User) (*WayInList, error) {
	ways, err := a.ways(ctx, u)
	if err != nil {
		return nil, err
	}
	list := &WayInList{WaysIn: make([]WayIn, len(ways))}
	for i, w := range ways {
		list.WaysIn[i] = w.WayIn
	}
	return list, nil
}

// hasOtherWays reports whether anything outlives a reset but the address that it was sent to.
func hasOtherWays(u *kit.User) bool {
	return slices.ContainsFunc(kit.Credentials, func(c kit.Credential) bool {
		if c.Held == nil || c.Name == kit.KindPassword || c.Name == string(kit.Email) {
			return c.Count != nil && *c.Count(u) > 0
		}
		_, held := c.Held(u)
		return held
	})
}

func (a *Auth) provider(name string) (label string, offered bool) {
	for _, e := range a.kit.Extended() {
		if e.Provider != nil {
			return e.Provider(name)
		}
	}
	return "", false
}

// signsIn reports whether w is a first factor that works, for u, as things are configured.
func (a *Auth) signsIn(u *kit.User, w way) bool {
	switch p := a.cfg.Passwordless; w.Kind {
	case kit.KindPassword:
		return u.Email+u.Username+u.Phone != ""
	case string(kit.Email):
		return (p.MagicLink || p.EmailCode) && u.Holds(kit.Email)
	case string(kit.Phone):
		return p.PhoneCode && u.Holds(kit.Phone)
	case kit.Identities:
		_, offered := a.provider(w.provider)
		return offered
	}
	return w.Kind == kit.Passkeys && a.kit.Has(kit.Passkeys)
}

func (a *Auth) findWay(ctx context.Context, u *kit.User, kind, id string) (all []way, found way, err error) {
	all, err = a.ways(ctx, u)
	switch i := slices.IndexFunc(all, func(w way) bool { return w.ID == id && (kind == "" || w.Kind == kind) }); {
	case err != nil:
	case i < 0:
		err = autherr.ErrNotFound.WithMessage("There is no such " + cmp.Or(kind, "way in") + ".")
	case all[i].Kind == string(kit.Email):
		err = autherr.ErrConflict.WithMessage("An email address can be changed, but not removed.")
	default:
		found = all[i]
	}
	return all, found, err
}

// removeWay has change, which knows who is acting, remove w from its user, and sees to the rest.
func (a *Auth) removeWay(ctx context.Context, w way, by string, change func(context.Context, kit.Event, func(*kit.User)) (*kit.User, error)) error {
	c, e := kit.CredentialOf(w.Kind), kit.Event{Type: w.Kind + ".removed"}
	switch {
	case c.Factor:
		e = kit.Event{Type: "mfa.disabled", Details: map[string]string{"factor": w.Kind}}
	case w.Kind == kit.Identities:
		e = kit.Event{Type: "identity.unlinked", Details: map[string]string{"provider": w.provider, "by": by}}
	case w.Kind == kit.Passkeys:
		e.Details = map[string]string{"passkey_id": w.ID}
	}
	return a.kit.Tx(ctx, func(ctx context.Context) error {
		var had kit.Factors
		u, err := change(ctx, e, func(u *kit.User) {
			if had = u.MFA; c.Count != nil {
				*c.Count(u)--
			} else {
				c.Clear(u)
			}
		})
		if err == nil && !c.Factor && (had.Passkeys != u.MFA.Passkeys || had.Channel != u.MFA.Channel) {
			factor := map[string]string{kit.Passkeys: kit.Passkeys, string(kit.Phone): kit.KindSentCodes}[w.Kind]
			err = a.kit.Record(ctx, kit.Event{Type: "mfa.disabled", User: u, Indirect: by != "user", Details: map[string]string{"factor": factor}})
		}
		if err != nil || c.Count == nil {
			return err
		}
		if err := a.notify(ctx, u, w.Kind+"_changed", map[string]string{"change": "removed", "provider": w.Label}); err != nil {
			return err
		}
		return kit.Missing(a.kit.Store.Attachments.Delete(ctx, u.ID, w.ID), nil) // the last goes with the count
	})
}

// dropWay is how a user takes anything away from their own ways in.
func (a *Auth) dropWay(ctx context.Context, me kit.SignedIn, e kit.Event, remove func(*kit.User) error) (*kit.User, error) {
	required, err := a.mustHaveFactor(ctx, me.User)
	if err != nil {
		return nil, err
	}
	return a.changeCredentials(ctx, me, e, func(u *kit.User) error {
		hadFactor, hadPasskey := u.MFA.Enabled(), u.Passkeys > 0
		if err := remove(u); err != nil {
			return err
		}
		u.End(kit.WayChange, me.Session.ID)
		if required && !u.MFA.Enabled() && (hadFactor || (hadPasskey && u.Passkeys == 0)) {
			return autherr.ErrForbidden.WithMessage("Your role needs a second factor. Add another before you remove this one.")
		}
		return nil
	})
}
