//go:build unix

package e2e

import (
	"bufio"
	"bytes"
	"encoding/json"
	"io"
	"net"
	"net/http"
	"strings"
	"time"

	. "github.com/lintel-auth/auth/internal/testkit/rig"
)

const api = "/api/v1/auth"

type answer struct {
	status     int
	retryAfter string
	Code       string `json:"code"`
	Access     string `json:"access_token"`
	Refresh    string `json:"refresh_token"`
}

// send writes a request on a connection of its own, which works while the process
// is paused too. The function that it returns waits for the reply.
func (p *process) send(route, bearer string, body JSON) func() answer {
	p.tb.Helper()
	var data []byte
	if body != nil {
		data = Must(json.Marshal(body))
	}
	method, path, _ := strings.Cut(route, " ")
	request := Must(http.NewRequest(method, "http://"+p.addr+path, bytes.NewReader(data)))
	request.Header.Set("Content-Type", "application/json")
	if bearer != "" {
		request.Header.Set("Authorization", "Bearer "+bearer)
	}
	conn, err := net.DialTimeout("tcp", p.addr, patience)
	Is(p.tb, err, nil)
	Is(p.tb, conn.SetDeadline(time.Now().Add(patience)), nil)
	Is(p.tb, request.Write(conn), nil)
	return func() answer {
		p.tb.Helper()
		defer conn.Close()
		response, err := http.ReadResponse(bufio.NewReader(conn), request)
		Is(p.tb, err, nil)
		defer response.Body.Close()
		a := answer{status: response.StatusCode, retryAfter: response.Header.Get("Retry-After")}
		if err := json.NewDecoder(response.Body).Decode(&a); err != io.EOF {
			Is(p.tb, err, nil)
		}
		return a
	}
}

// call repeats a request while the answer is 503, which a slow machine can cause at
// any time, and fails the test unless the first other answer has this status.
func (p *process) call(status int, route, bearer string, body JSON) answer {
	p.tb.Helper()
	for deadline := time.Now().Add(patience); ; time.Sleep(20 * time.Millisecond) {
		a := p.send(route, bearer, body)()
		if a.status == status {
			return a
		}
		if a.status != http.StatusServiceUnavailable || time.Now().After(deadline) {
			p.tb.Fatalf("%s: got %d %s, want %d", route, a.status, a.Code, status)
		}
	}
}
