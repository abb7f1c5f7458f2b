package rig

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"

	"github.com/lintel-auth/auth/internal/httppolicy"
	"github.com/lintel-auth/auth/internal/testkit/contract"
)

// contracts saves each test from compiling the same schemas again. Its keys are the documents.
var contracts sync.Map

func (r *Rig) prefix() string {
	if r.Auth == nil {
		return "/api/v1/auth" // the examples keep the default
	}
	return httppolicy.BackendOf(r.Auth).Policy.Prefix
}

// conform fails the test if an exchange with the API departs from the server's own OpenAPI document.
func (r *Rig) conform(e contract.Exchange) {
	r.tb.Helper()
	if _, timed := r.tb.(*testing.B); timed || !r.reachesAPI(e.Request) {
		return
	}
	r.described.Do(func() { r.contract, r.contractErr = r.loadContract() })
	err := r.contractErr
	if err == nil {
		err = r.contract.Check(e)
	}
	if err != nil {
		r.tb.Errorf("%s %s departs from openapi.json: %v", e.Request.Method, e.Request.URL.Path, err)
	}
}

func (r *Rig) reachesAPI(request *http.Request) bool {
	if r.Mux == nil {
		return strings.HasPrefix(request.URL.Path, r.prefix()+"/")
	}
	_, pattern := r.Mux.Handler(request)
	return pattern == r.prefix()+"/"
}

func (r *Rig) loadContract() (*contract.Contract, error) {
	// In process, and as if over TLS, so that a node which redirects to HTTPS answers too.
	reply := httptest.NewRecorder()
	r.server().Config.Handler.ServeHTTP(reply, httptest.NewRequest(http.MethodGet, BaseURL+r.prefix()+"/openapi.json", nil))
	if reply.Code != http.StatusOK {
		return nil, fmt.Errorf("there is none: %d %s%s", reply.Code, reply.Body, r.Logs())
	}
	parse, _ := contracts.LoadOrStore(reply.Body.String(), sync.OnceValues(func() (*contract.Contract, error) {
		return contract.Parse(reply.Body.Bytes())
	}))
	return parse.(func() (*contract.Contract, error))()
}
