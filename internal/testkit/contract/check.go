package contract

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"mime"
	"net/http"
	"net/url"
	"path"
	"slices"
	"strconv"
	"strings"
)

// Exchange is a request and its reply.
type Exchange struct {
	Request     *http.Request
	RequestBody []byte

	Status int
	Header http.Header
	Body   []byte
}

const jsonType, formType = "application/json", "application/x-www-form-urlencoded"

// Check says how an exchange under the document's prefix departs from it. A request is
// checked only if it succeeded, since tests send bad ones on purpose.
func (c *Contract) Check(e Exchange) error {
	r := e.Request
	// A preflight and ServeMux's redirect to a clean path come before any route.
	if r.Method == http.MethodOptions || (e.Status/100 == 3 && path.Clean(r.URL.Path) != r.URL.Path) {
		return nil
	}
	_, pattern := c.router.Handler(r)
	op := c.operations[pattern]
	if op == nil {
		if e.Status < http.StatusBadRequest && e.Status != http.StatusPermanentRedirect {
			return fmt.Errorf("the route is not documented, yet answered %d", e.Status)
		}
		return nil
	}
	if err := c.checkReply(op, e); err != nil {
		return fmt.Errorf("reply %d: %w", e.Status, err)
	}
	if e.Status/100 == 2 {
		if err := errors.Join(c.checkQuery(op, r.URL.Query()), c.checkBody(op, e.RequestBody)); err != nil {
			return fmt.Errorf("the request succeeded, yet: %w", err)
		}
	}
	return nil
}

func (c *Contract) checkReply(op *operation, e Exchange) error {
	status := strconv.Itoa(e.Status)
	if e.Status >= http.StatusBadRequest && e.Request.Method != http.MethodHead {
		var refusal struct{ Code string }
		_ = json.Unmarshal(e.Body, &refusal) // the schema has its say below
		_, listed := op.Responses[status]
		switch {
		case !slices.Contains(c.codes, refusal.Code) && !listed:
			status = "default" // only a hook's own code may fall back on it
		case slices.Contains(c.codes, refusal.Code) && !slices.Contains(op.ErrorCodes, refusal.Code):
			return fmt.Errorf("the code %s is not documented", refusal.Code)
		}
	}
	want, listed := op.Responses[status]
	if !listed {
		return errors.New("the status is not documented")
	}
	at := op.at + "/responses/" + status
	if want.Ref != "" {
		at, want = strings.TrimPrefix(want.Ref, "#"), c.responses[path.Base(want.Ref)]
	}
	for name, header := range want.Headers {
		if header.Required && e.Header.Get(name) == "" {
			return fmt.Errorf("the header %s is missing", name)
		}
	}
	media, _, _ := mime.ParseMediaType(e.Header.Get("Content-Type"))
	switch _, listed := want.Content[media]; {
	case len(want.Content) == 0 && (len(e.Body) == 0 || e.Status/100 == 3): // net/http adds a link to a redirect
		return nil
	case !listed:
		return fmt.Errorf("a body of type %q is not documented", media)
	case media != jsonType || e.Request.Method == http.MethodHead:
		return nil
	}
	return c.validate(closed, at+"/content/"+escape(jsonType), e.Body)
}

func (c *Contract) checkBody(op *operation, body []byte) error {
	body = bytes.TrimSpace(bytes.TrimPrefix(body, []byte("\ufeff")))
	switch {
	case op.RequestBody == nil || (len(body) == 0 && !op.RequestBody.Required):
		return nil
	case len(body) == 0:
		return errors.New("the body is required")
	}
	media := jsonType
	if _, posted := op.RequestBody.Content[formType]; posted {
		form, err := url.ParseQuery(string(body))
		if err != nil {
			return err
		}
		fields := map[string]string{}
		for name := range form {
			fields[name] = form.Get(name)
		}
		body, _ = json.Marshal(fields) // strings always encode
		media = formType
	}
	return c.validate(asServed, op.at+"/requestBody/content/"+escape(media), body)
}

func (c *Contract) checkQuery(op *operation, query url.Values) error {
	for i, p := range op.Parameters {
		text := query.Get(p.Name)
		switch {
		case p.In != "query" || (text == "" && !p.Required):
			continue
		case text == "":
			return fmt.Errorf("the parameter %s is required", p.Name)
		}
		value := []byte(text)
		if p.Schema.Type == "array" {
			value, _ = json.Marshal(query[p.Name]) // strings always encode
		} else if p.Schema.Type != "integer" && p.Schema.Type != "boolean" {
			value, _ = json.Marshal(text)
		}
		if err := c.validate(asServed, op.at+"/parameters/"+strconv.Itoa(i), value); err != nil {
			return fmt.Errorf("the parameter %s: %w", p.Name, err)
		}
	}
	return nil
}
