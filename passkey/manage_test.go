package passkey_test

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"github.com/lintel-auth/auth"
	"github.com/lintel-auth/auth/autherr"
	"github.com/lintel-auth/auth/internal/core"
	"github.com/lintel-auth/auth/internal/endpoint"
	. "github.com/lintel-auth/auth/internal/testkit/rig"
	"github.com/lintel-auth/auth/internal/testkit/rig/authenticator"
	"github.com/lintel-auth/auth/internal/vault"
	"github.com/lintel-auth/auth/passkey"
	"github.com/lintel-auth/auth/privacy"
	"github.com/lintel-auth/auth/store"
)

func (w *world) attachments() []store.Attachment {
	return Must(w.Backend.Store.Attachments.List(w.Ctx, store.AttachmentQuery{UserID: w.mira.User.ID, Limit: 100}))
}

func TestPasskeysAreRegisteredNamedListedAndDeleted(t *testing.T) {
	eachStore(t, func(t *testing.T, w *world) {
		me := w.as(w.mira)
		d, id := w.add(w.mira)
		o := authenticator.OptionsOf(Must(me.BeginRegistration(w.Ctx)))
		Equal(t, fmt.Sprint(o.RP, o.User.Name, o.AuthenticatorSelection, o.Attestation, o.Timeout),
			"{app.example.test app.example.test}mira@example.test{required required}none300000")
		Equal(t, o.ExcludeCredentials[0].ID, b64(d.ID))
		Must(w.register(w.mira, authenticator.NewDevice(), passkey.Registration{Name: " <b>Work</b> 🔑 "}))

		Equal(t, *w.list(w.mira)[0], passkey.Passkey{ID: id, Name: "Passkey", AAGUID: "73697874-6565-6e20-6279-74652069642e", CreatedAt: w.Clock.Now()})
		Equal(t, w.list(w.mira)[1].Name, "<b>Work</b> 🔑")
		Equal(t, Must(me.Rename(w.Ctx, id, "Phone")).Name, "Phone")
		for _, name := range []string{"", " ", "two\nlines", strings.Repeat("é", 65)} {
			Is(t, Err(me.Rename(w.Ctx, id, name)), autherr.ErrInvalidField)
		}
		Equal(t, w.list(w.mira)[0].Name, "Phone")

		ola := w.as(w.SignUp(other))
		for _, id := range []string{id, "", "no id"} {
			Is(t, Err(ola.Rename(w.Ctx, id, "Mine")), autherr.ErrNotFound)
			Is(t, ola.Delete(w.Ctx, id), autherr.ErrNotFound)
		}
		w.Clock.Advance(stale)
		Is(t, me.Delete(w.Ctx, id), autherr.ErrReauthRequired)
		me = w.as(Must(w.reauth(w.mira, d)))
		Is(t, me.Delete(w.Ctx, id), nil)
		Is(t, me.Delete(w.Ctx, id), autherr.ErrNotFound)
		refused(t, Err(w.login(d)), "unknown_credential")
		w.wantStored(1)

		Equal(t, len(w.Events("passkey.added")), 2)
		Equal(t, len(w.Events("passkey.renamed", "passkey.removed")), 2)
		var subjects []string
		for _, m := range w.Mail(Email, "passkey_changed") {
			subjects = append(subjects, m.Subject)
		}
		Equal(t, strings.Count(strings.Join(subjects, ","), "was added"), 2)
		Equal(t, strings.Count(strings.Join(subjects, ","), "was removed"), 1)
	})
}

func TestBadRegistrationsStoreNothing(t *testing.T) {
	w := onMemory(t)
	try := func(change func(*authenticator.Device)) error {
		return Err(w.register(w.mira, authenticator.NewDevice().But(change), passkey.Registration{SecondFactor: true}))
	}
	for name, change := range misbehaviours {
		t.Run(name, func(t *testing.T) { refused(t, try(change), "verification") })
	}
	refused(t, try(func(d *authenticator.Device) { d.COSE[3] = -65535 }), "verification")            // RSA with SHA-1
	refused(t, try(func(d *authenticator.Device) { d.COSE[-2] = make([]byte, 32) }), "verification") // off the curve
	refused(t, try(func(d *authenticator.Device) { d.COSE[99] = make([]byte, 2000) }), "verification")
	w.wantStored(0)
	Equal(t, len(w.Mail(Email, "passkey_changed")), 0)
	Equal(t, w.SignIn(Email).User.MFAEnabled, false)

	// The authenticator has made the passkey by now, so a slip must not cost the challenge.
	me := w.as(w.mira)
	created := authenticator.NewDevice().But(func(d *authenticator.Device) { d.Attestation = "a-later-format" }).Create(Must(me.BeginRegistration(w.Ctx)))
	Is(t, Err(me.FinishRegistration(w.Ctx, passkey.Registration{Credential: created, Name: "a\x00"})), autherr.ErrInvalidField)
	Is(t, Err(me.FinishRegistration(w.Ctx, passkey.Registration{Credential: created})), nil)
}

func TestARegistrationCountsOnceAndTakesNoOnesCredential(t *testing.T) {
	eachStore(t, func(t *testing.T, w *world) {
		me := w.as(w.mira)
		challenge := Must(me.BeginRegistration(w.Ctx))
		outcomes(t, Race(6, func(int) error {
			return Err(me.FinishRegistration(w.Ctx, passkey.Registration{Credential: authenticator.NewDevice().Create(challenge)}))
		}), map[string]int{"": 1, "INVALID_CREDENTIALS": 5})

		olas, _ := w.add(w.SignUp(other))
		Is(t, Err(w.register(w.mira, authenticator.NewDevice().But(func(d *authenticator.Device) { d.ID = olas.ID }), passkey.Registration{SecondFactor: true})), autherr.ErrConflict)
		Equal(t, Must(w.login(olas)).User.Email, other)
		w.wantStored(1)
		Equal(t, len(w.Mail(Email, "passkey_changed")), 1)
	})
}

func TestTheCapHoldsInARace(t *testing.T) {
	EachStore(t, func(t *testing.T, b Backend) {
		w := newWorld(t, b, passkey.Config{MaxPerUser: 2})
		var finish []func() error
		for range 5 {
			me := w.as(w.SignIn(Email))
			in := passkey.Registration{Credential: authenticator.NewDevice().Create(Must(me.BeginRegistration(w.Ctx)))}
			finish = append(finish, func() error { return Err(me.FinishRegistration(w.Ctx, in)) })
		}
		outcomes(t, Race(5, func(i int) error { return finish[i]() }), map[string]int{"": 2, "CONFLICT": 3})
		w.wantStored(2)
		Is(t, Err(w.as(w.mira).BeginRegistration(w.Ctx)), autherr.ErrConflict)
	})
}

func TestTheLastWayInStaysEvenInARace(t *testing.T) {
	eachStore(t, func(t *testing.T, w *world) {
		id := Must(w.Users().Create(w.Ctx, auth.NewUser{Username: "nopassword"})).ID
		w.mira = Must(w.Sessions().Start(w.Ctx, id, "saml", auth.Device{}))
		for range 4 {
			w.add(w.mira)
		}
		me, keys := w.as(w.mira), w.list(w.mira)
		Equal(t, Race(4, func(int) error { return me.Delete(w.Ctx, keys[0].ID) })[""], 1)
		w.wantStored(3)
		Race(3, func(i int) error { return me.Delete(w.Ctx, keys[i+1].ID) })
		if keys = w.list(w.mira); len(keys) == 2 {
			Is(t, me.Delete(w.Ctx, keys[1].ID), nil)
		}
		Is(t, me.Delete(w.Ctx, keys[0].ID), autherr.ErrLastWayIn)
		w.wantStored(1)
	})
}

func TestRenamingUndoesNeitherADeletionNorACount(t *testing.T) {
	eachStore(t, func(t *testing.T, w *world) {
		d, id := w.add(w.mira)
		me, clone := w.as(w.mira), *d
		w.Faults.Once("Tx.InTx", func() { Must(w.login(d)) })
		Must(me.Rename(w.Ctx, id, "Phone"))
		refused(t, Err(w.login(&clone)), "counter")

		w.Faults.Once("Tx.InTx", func() { Is(t, me.Delete(w.Ctx, id), nil) })
		Is(t, Err(me.Rename(w.Ctx, id, "Back")), autherr.ErrNotFound)
		w.wantStored(0)
	})
}

func TestAddingAPasskeyLeavesTheVerificationLinkAlive(t *testing.T) {
	w := onMemory(t)
	link := w.Link(Email, "verify_email")
	d, _ := w.add(w.mira)
	Is(t, w.Recovery().VerifyEmail(w.Ctx, link), nil)
	Must(w.login(d))
}

func TestATakeoverAndAResetOfMFARemovePasskeys(t *testing.T) {
	for name, remove := range map[string]func(*world) error{
		"takeover": func(w *world) error {
			Must(w.Recovery().RequestReset(w.Ctx, Email))
			return w.Recovery().Reset(w.Ctx, auth.PasswordReset{Token: w.Link(Email, "reset_password"), NewPassword: Password})
		},
		"reset": func(w *world) error { return w.Users().ResetMFA(w.Ctx, w.mira.User.ID) },
	} {
		t.Run(name, func(t *testing.T) {
			eachStore(t, func(t *testing.T, w *world) {
				d, _ := w.addFactor(w.mira)
				// A registration that is under way must not put one back.
				me := w.as(w.mira)
				in := passkey.Registration{Credential: authenticator.NewDevice().Create(Must(me.BeginRegistration(w.Ctx)))}
				w.Faults.Once("Tx.InTx", func() { Is(t, remove(w), nil) })
				Is(t, Err(me.FinishRegistration(w.Ctx, in)), autherr.ErrInvalidToken)
				w.wantStored(0)
				refused(t, Err(w.login(d)), "unknown_credential")
				Equal(t, w.amr(w.SignIn(Email)), "pwd")
			})
		})
	}
}

func TestPasskeysAreSealedExportedAndErased(t *testing.T) {
	eachStore(t, func(t *testing.T, w *world) {
		d := authenticator.NewDevice()
		Must(w.register(w.mira, d, passkey.Registration{Name: "Mira's phone", SecondFactor: true}))
		raw, credentialID := w.attachments()[0], base64.StdEncoding.EncodeToString(d.ID)
		for _, plain := range []string{"Mira's", string(d.ID), b64(d.ID), credentialID} {
			Equal(t, strings.Contains(raw.Index+string(raw.Private)+fmt.Sprint(w.Events())+w.Logs(), plain), false)
		}

		var out bytes.Buffer
		Is(t, Must(privacy.New(w.Auth, privacy.Config{})).For(w.mira.User.ID).Export(w.Ctx, &out, privacy.JSON), nil)
		var export struct{ Passkeys, Security []JSON }
		Is(t, json.Unmarshal(out.Bytes(), &export), nil)
		Equal(t, fmt.Sprint(export.Passkeys[0]["name"], export.Passkeys[0]["credential_id"]), "Mira's phone"+credentialID)
		Equal(t, export.Security[0]["passkey_factor"], true)

		Is(t, w.Users().Delete(w.Ctx, w.mira.User.ID), nil)
		Equal(t, len(w.attachments()), 0)
		refused(t, Err(w.login(d)), "unknown_credential")
	})
}

func TestTheStoredFormatIsFixed(t *testing.T) {
	w := onMemory(t)
	d := authenticator.DeviceWith(fixedKey()).But(func(d *authenticator.Device) { d.ID = []byte("credential") })
	Must(w.register(w.mira, d, passkey.Registration{}))
	k, a := core.Of(w.Auth).DB, w.attachments()[0]
	u := Must(k.User(w.Ctx, "", w.mira.User.ID))
	want := `{"format":1,"id":"` + a.ID + `","name":"Passkey","rp_id":"app.example.test","credential_id":"Y3JlZGVudGlhbA==",` +
		`"public_key":"pAEBAycgBiFYIDtqJ7zOtqQtYqOo0CpvDXNlMhV3HeJDpjrASKGLWdop","sign_count":1,"aaguid":"73697874-6565-6e20-6279-74652069642e",` +
		`"transports":["internal","hybrid"],"backup_eligible":false,"backed_up":false,"created_at":"2031-03-04T05:06:07Z"}`
	Equal(t, string(Must(vault.OpenAttachment[json.RawMessage](u, a))), want)

	Is(t, vault.Attach(w.Ctx, k, u, a, json.RawMessage(strings.Replace(want, `"format":1`, `"format":2`, 1))), nil)
	Is(t, Err(w.login(d)), autherr.ErrInternal)
}

func TestWhatThePagesDoWithPasskeys(t *testing.T) {
	w := onMemory(t)
	d, id := w.add(w.mira)
	claims := w.Claims(Must(w.login(d)))
	me := w.keys.As(claims)
	Is(t, endpoint.LentBy(w.keys).RenamePasskey(&endpoint.Call{Ctx: w.Ctx, Claims: claims}, id, "Phone"), nil)
	Equal(t, len(Must(me.UseAsSecondFactor(w.Ctx)).Codes), 10)
	list := Must(me.List(w.Ctx))
	Equal(t, fmt.Sprint(list.Passkeys[0].Name, list.SecondFactor), "Phonetrue")
	Is(t, me.Delete(w.Ctx, id), nil)
	w.wantStored(0)
	Is(t, Err(w.keys.As(nil).List(w.Ctx)), autherr.ErrNoToken)
}
