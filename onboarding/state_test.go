package onboarding_test

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/lintel-auth/auth"
	"github.com/lintel-auth/auth/autherr"
	"github.com/lintel-auth/auth/internal/core"
	. "github.com/lintel-auth/auth/internal/testkit/rig"
	"github.com/lintel-auth/auth/internal/vault"
	"github.com/lintel-auth/auth/privacy"
)

func TestStepDataIsSealedExportedAndErased(t *testing.T) {
	EachStore(t, func(t *testing.T, b Backend) {
		r := New(t, b, func(c *auth.Config) { c.PlainProfiles = true })
		id := r.SignUp(Email).User.ID
		mira := mount(r, sample()).For(id)
		Must(mira.Submit(r.Ctx, step("profile", `{"city":"Valparaiso"}`)))

		stored := Must(b.Store.Users.Get(r.Ctx, id))
		Equal(t, strings.Contains(fmt.Sprint(stored, string(stored.Private), r.Events(), r.Logs()), "Valparaiso"), false)
		var export strings.Builder
		Is(t, Must(privacy.New(r.Auth, privacy.Config{})).For(id).Export(r.Ctx, &export, privacy.JSON), nil)
		Equal(t, strings.Contains(export.String(), "Valparaiso"), true)

		Is(t, r.Users().Delete(r.Ctx, id), nil)
		Is(t, Err(mira.Progress(r.Ctx)), autherr.ErrNotFound)
		Equal(t, len(Must(b.Store.Users.Get(r.Ctx, id)).Private), 0)
	})
}

func TestTheStoredFormatIsReadAndANewerOneLeftAlone(t *testing.T) {
	r := New(t, Memory())
	id := r.SignUp(Email).User.ID
	mira := mount(r, sample()).For(id)
	store := func(state string) {
		Must(core.Of(r.Auth).UpdateUser(r.Ctx, "", id, func(u *vault.User) error {
			return vault.SetState(u, "onboarding", json.RawMessage(state))
		}))
	}
	store(`{"version":1,"completed_at":"2030-01-02T00:00:00Z","steps":{
		"profile":{"done_at":"2030-01-01T00:00:00Z","data":{"a":1}},"team":{"skipped":true}}}`)
	p := Must(mira.Progress(r.Ctx))
	Equal(t, statuses(p), "pending done pending skipped pending")
	Equal(t, string(p.Steps[1].Data), `{"a":1}`)
	Equal(t, p.CompletedAt, time.Date(2030, 1, 2, 0, 0, 0, 0, time.UTC))

	store(`{"version":2}`)
	Is(t, Err(mira.Progress(r.Ctx)), autherr.ErrInternal)
	Is(t, Err(mira.Submit(r.Ctx, step("profile", ""))), autherr.ErrInternal)
}
