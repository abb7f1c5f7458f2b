package e2e

import (
	"encoding/base64"
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"

	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"

	"github.com/lintel-auth/auth"
	"github.com/lintel-auth/auth/events"
	"github.com/lintel-auth/auth/events/webhook"
	. "github.com/lintel-auth/auth/internal/testkit/rig"
)

func webhookSecret(fill string) string {
	return "whsec_" + base64.StdEncoding.EncodeToString([]byte(strings.Repeat(fill, 32)))
}

// hookReceiver takes the requests that the Standard Webhooks library accepts.
type hookReceiver struct {
	mu     sync.Mutex
	secret string
	got    []string
}

// trust changes the secret, and returns what has arrived since the last change.
func (h *hookReceiver) trust(secret string) string {
	h.mu.Lock()
	defer h.mu.Unlock()
	got := strings.Join(h.got, " ")
	h.secret, h.got = secret, nil
	return got
}

func (h *hookReceiver) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	h.mu.Lock()
	defer h.mu.Unlock()
	body := Must(io.ReadAll(r.Body))
	var payload struct {
		Type string
		Data events.Event
	}
	if Must(standardwebhooks.NewWebhook(h.secret)).Verify(body, r.Header) != nil || json.Unmarshal(body, &payload) != nil {
		w.WriteHeader(http.StatusUnauthorized)
		return
	}
	h.got = append(h.got, payload.Type+payload.Data.Details["note"])
}

func TestStandardWebhooksVerifiesEventsThroughARotation(t *testing.T) {
	old, current, receiver := webhookSecret("\xfb"), webhookSecret("\xff"), &hookReceiver{}
	server := httptest.NewServer(receiver)
	defer server.Close()
	signedWith := func(secret string, earlier ...string) Option {
		p := Must(webhook.New(webhook.Config{URL: server.URL, Secret: secret, OldSecrets: earlier}))
		return func(c *auth.Config) { c.Audit.Publishers = map[string]events.Publisher{"crm": p} }
	}
	const note = `<é "😀">`
	record := func(r *Rig, name string) error {
		Is(t, r.Audit().Record(r.Ctx, auth.NewEvent{Type: name, Details: map[string]string{"note": note}}), nil)
		return r.Audit().Flush(r.Ctx)
	}

	receiver.trust(old)
	before := New(t, Memory(), signedWith(old))
	before.SignUp(Email)
	Is(t, before.Audit().Flush(before.Ctx), nil)
	Equal(t, receiver.trust(old), "user.created login")

	during := before.Node(signedWith(current, old))
	Is(t, record(during, "app.a"), nil)
	Equal(t, receiver.trust(current), "app.a"+note)
	Is(t, record(during, "app.b"), nil)
	Equal(t, receiver.trust(old), "app.b"+note)

	// A receiver that is late to change refuses, and loses nothing.
	after := before.Node(signedWith(current))
	Equal(t, record(after, "app.c") != nil, true)
	Equal(t, receiver.trust(current), "")
	Is(t, record(after, "app.d"), nil)
	Equal(t, receiver.trust(current), "app.c"+note+" app.d"+note)
}
