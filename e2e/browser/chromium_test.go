package browser

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"testing"
	"time"

	"github.com/chromedp/cdproto/webauthn"
	"github.com/chromedp/chromedp"

	. "github.com/lintel-auth/auth/internal/testkit/rig"
	"github.com/lintel-auth/auth/internal/testkit/testenv"
)

// patience bounds a whole test, generously: only a hang should reach it.
const patience = 3 * time.Minute

// tab is a page in a Chromium of its own. Its methods fail the test on any error.
type tab struct {
	t   *testing.T
	ctx context.Context
}

// newTab starts Chromium with an empty profile. It can reach nothing but loopback.
func newTab(t *testing.T, extra ...chromedp.ExecAllocatorOption) *tab {
	t.Helper()
	options := append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(testenv.Binary(t, "chromium")), chromedp.WSURLReadTimeout(patience), chromedp.DisableGPU,
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true), chromedp.Flag("no-proxy-server", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE *.localhost, EXCLUDE 127.0.0.1"),
		chromedp.Flag("no-sandbox", os.Geteuid() == 0), // as root it does not start otherwise
	)
	ctx, cancel := context.WithTimeout(context.WithoutCancel(t.Context()), patience)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewExecAllocator(ctx, append(options, extra...)...)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewContext(ctx)
	t.Cleanup(cancel)
	b := &tab{t, ctx}
	b.open("about:blank")
	return b
}

func (b *tab) do(steps ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	Is(b.t, chromedp.Do(b.ctx, steps...), nil)
}

func (b *tab) open(url string) {
	b.t.Helper()
	b.do(chromedp.Navigate(url))
}

// get returns the result of an action, such as chromedp.Text.
func get[T any](b *tab, action chromedp.Action[T]) T {
	b.t.Helper()
	v, err := chromedp.Run(b.ctx, action)
	Is(b.t, err, nil)
	return v
}

// eval awaits a script in the page. Each %s in it becomes an argument, as JSON.
func eval[T any](b *tab, script string, args ...any) T {
	b.t.Helper()
	for i, arg := range args {
		args[i] = Must(json.Marshal(arg))
	}
	return get(b, chromedp.Evaluate[T](fmt.Sprintf(script, args...), chromedp.EvalAwaitPromise))
}

// authenticator is Chromium's virtual one. Its user agrees to everything at once.
type authenticator struct {
	tab *tab
	id  webauthn.AuthenticatorID
}

// addAuthenticator gives the tab a built-in authenticator that verifies its user.
func (b *tab) addAuthenticator(changes ...func(*webauthn.VirtualAuthenticatorOptions)) authenticator {
	b.t.Helper()
	options := &webauthn.VirtualAuthenticatorOptions{
		Protocol: webauthn.AuthenticatorProtocolCtap2, Transport: webauthn.AuthenticatorTransportInternal,
		HasResidentKey: true, HasUserVerification: true, IsUserVerified: true, AutomaticPresenceSimulation: true,
	}
	for _, change := range changes {
		change(options)
	}
	Is(b.t, Err(chromedp.Call(b.ctx, webauthn.Enable, webauthn.EnableParams{})), nil)
	added, err := chromedp.Call(b.ctx, webauthn.AddVirtualAuthenticator, webauthn.AddVirtualAuthenticatorParams{Options: options})
	Is(b.t, err, nil)
	return authenticator{b, added.AuthenticatorID}
}

// passkeys returns those that it holds.
func (a authenticator) passkeys() []*webauthn.Credential {
	a.tab.t.Helper()
	held, err := chromedp.Call(a.tab.ctx, webauthn.GetCredentials, webauthn.GetCredentialsParams{AuthenticatorID: a.id})
	Is(a.tab.t, err, nil)
	return held.Credentials
}

// misbehave spoils its answers from now on. The zero value mends it.
func (a authenticator) misbehave(how webauthn.SetResponseOverrideBitsParams) {
	a.tab.t.Helper()
	how.AuthenticatorID = a.id
	Is(a.tab.t, Err(chromedp.Call(a.tab.ctx, webauthn.SetResponseOverrideBits, how)), nil)
}
