package session_test

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/lintel-auth/auth"
	"github.com/lintel-auth/auth/autherr"
	. "github.com/lintel-auth/auth/internal/testkit/rig"
	"github.com/lintel-auth/auth/token"
)

func withServices(c *auth.Config) {
	c.Services = map[string]auth.Service{
		"billing": {Role: "admin", Secret: Secret},
		"reports": {Tenants: []string{"t1"}},
	}
}

func TestServiceAndUserTokensNeverPassAsEachOther(t *testing.T) {
	EachStore(t, func(t *testing.T, b Backend) {
		r := New(t, b, withServices)
		r.Mux.Handle("/internal", r.Guard.Service("billing")(Whoami))
		r.Mux.Handle("/nested", r.Guard.Service("billing")(r.Guard.Require(Whoami)))
		as := func(name, tenant string) Client {
			issued := Must(r.Services().Issue(r.Ctx, auth.ServiceRequest{Name: name, TenantID: tenant}))
			Equal(t, issued.ExpiresIn, 3600)
			return r.HTTP().With("Authorization", "Bearer "+issued.AccessToken)
		}
		billing := as("billing", "t9")
		reply := billing.Do("GET /internal", nil).Want(200)
		Equal(t, reply.String("sub")+reply.String("role")+reply.String("tenant_id")+reply.String("type"), "billingadmint9service")
		billing.Do("GET /whoami", nil).Want(401)
		billing.Do("GET /nested", nil).Want(401)
		billing.Call("GET /me", nil).Want(401)
		billing.Call("POST /logout", nil).Want(401)
		r.HTTP().Bearer(r.SignUp(Email)).Do("GET /internal", nil).Want(401)
		Equal(t, as("reports", "t1").Do("GET /internal", nil).Want(403, "INSUFFICIENT_PERMISSIONS").JSON["details"].(JSON)["required_service"], any("billing"))
		Equal(t, len(r.Events("service.token_issued")), 2)

		r.Clock.Advance(time.Hour + 30*time.Second)
		billing.Do("GET /internal", nil).Want(401, "TOKEN_EXPIRED")
	})
}

func TestServiceTokensFollowTheRegistry(t *testing.T) {
	r := New(t, Memory(), withServices)
	issue := func(name, tenant string) (token.Issued, error) {
		return r.Services().Issue(r.Ctx, auth.ServiceRequest{Name: name, TenantID: tenant})
	}
	Is(t, Err(issue("stranger", "")), autherr.ErrNotFound)
	Is(t, Err(issue("reports", "t2")), autherr.ErrForbidden)
	Is(t, Err(issue("reports", "")), autherr.ErrForbidden)
	Is(t, Err(issue("billing", "t\x00")), autherr.ErrInvalidField)

	request := token.Request{Token: Must(issue("billing", "")).AccessToken, Type: token.Service}
	Is(t, Err(r.Account(Must(r.Verify(r.Ctx, request))).Get(r.Ctx)), autherr.ErrInvalidToken)
	demoted := r.Node(func(c *auth.Config) { c.Services = map[string]auth.Service{"billing": {}} })
	Is(t, Err(demoted.Verify(r.Ctx, request)), autherr.ErrTokenStale)
	Is(t, Err(r.Node(func(c *auth.Config) { c.Services = nil }).Verify(r.Ctx, request)), autherr.ErrInvalidToken)

	r.Faults.Break("Events")
	Is(t, Err(issue("billing", "")), autherr.ErrUnavailable)

	r.Config.Services = map[string]auth.Service{"a b": {Secret: "short"}}
	Equal(t, strings.Count(Err(auth.New(r.Ctx, r.Config)).Error(), "Services[a b]"), 2)
}

func TestAServiceFetchesItsTokenWithItsSecret(t *testing.T) {
	r := New(t, Memory(), withServices, Limited)
	fetch := func(name, secret string) *Reply {
		return r.HTTP().Call("POST /service-token", JSON{"service": name, "secret": secret, "tenant_id": "t1"})
	}
	issued := fetch("billing", Secret).Want(200).String("access_token")
	Equal(t, r.HTTP().Call("POST /verify-token", JSON{"token": issued, "type": "service"}).JSON["valid"], any(true))
	Equal(t, r.HTTP().Call("POST /verify-token", JSON{"token": issued}).JSON["valid"], any(false))
	for _, wrong := range [][2]string{{"billing", Secret + "x"}, {"billing", ""}, {"reports", ""}, {"reports", Secret}, {"stranger", ""}} {
		fetch(wrong[0], wrong[1]).Want(401, "INVALID_CREDENTIALS")
	}
	fetch("billing", Secret).Want(429)
}

func TestServiceTransportOutlivesADroppedKey(t *testing.T) {
	r := New(t, Memory(), withServices)
	r.Mux.Handle("/internal", r.Guard.Service("billing")(Whoami))
	client := http.Client{Transport: r.Services().Transport(r.Ctx, auth.ServiceRequest{Name: "billing"}, nil)}
	for i := range 4 {
		if i == 2 {
			Is(t, r.Keys().Rotate(r.Ctx, auth.Rotation{DropOld: true}), nil)
		}
		response, err := client.Post(r.URL()+"/internal", "text/plain", strings.NewReader("body"))
		Is(t, err, nil)
		Is(t, response.Body.Close(), nil)
		Equal(t, response.StatusCode, 200)
	}
	Equal(t, len(r.Events("service.token_issued")), 2)
}
