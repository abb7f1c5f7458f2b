package compat

import (
	"encoding/json"
	"maps"
	"path"
	"slices"
	"strings"
	"testing"

	. "github.com/lintel-auth/auth/internal/testkit/rig"
)

type document struct {
	Servers    []struct{ URL string }
	Paths      map[string]map[string]operation
	Components struct {
		Schemas   map[string]*schema
		Responses map[string]body
	}
}

type operation struct {
	OperationID string
	Security    []map[string][]string
	Parameters  []struct {
		Name, In string
		Required bool
		Schema   *schema
	}
	RequestBody body
	Responses   map[string]body
}

type body struct {
	Ref      string `json:"$ref"`
	Required bool
	Content  map[string]struct{ Schema *schema }
}

type schema struct {
	Ref                         string `json:"$ref"`
	Type, Const                 json.RawMessage
	Format                      string
	Enum, Required              []string
	Items, AdditionalProperties *schema
	Properties                  map[string]*schema
	OneOf, AnyOf                []*schema
}

func servedDocument(t *testing.T) string {
	return newSite(t, Memory(), Secret, NewClock()).HTTP().Call("GET /openapi.json", nil).Want(200).Text
}

// httpWalk describes each named schema once for requests and once for replies.
type httpWalk struct {
	surface
	doc  document
	seen map[string]bool
}

func httpSurface(t *testing.T, text string) surface {
	w := httpWalk{seen: map[string]bool{}}
	Is(t, json.Unmarshal([]byte(text), &w.doc), nil)
	for _, server := range w.doc.Servers {
		w.add("http prefix %s", server.URL)
	}
	for route, methods := range w.doc.Paths {
		for method, op := range methods {
			w.operation("http "+route+" "+strings.ToUpper(method), op)
		}
	}
	return w.surface
}

func (w *httpWalk) operation(at string, op operation) {
	var required, credentials []string
	for _, p := range op.Parameters {
		w.schema(at+" "+p.In+" "+p.Name, p.Schema, "request")
		if p.Required {
			required = append(required, p.Name)
		}
	}
	if op.RequestBody.Required {
		required = append(required, "body")
	}
	w.add("%s is %s, requires %v", at, op.OperationID, slices.Sorted(slices.Values(required)))
	for _, way := range op.Security {
		credentials = append(credentials, strings.Join(slices.Sorted(maps.Keys(way)), "+"))
	}
	if credentials == nil {
		credentials = []string{""}
	}
	for _, name := range credentials {
		if name == "" {
			name = "anyone"
		}
		w.add("%s admits %s", at, name)
	}
	for media, content := range op.RequestBody.Content {
		w.schema(at+" body "+media, content.Schema, "request")
	}
	for status, reply := range op.Responses {
		if reply.Ref != "" {
			reply = w.doc.Components.Responses[path.Base(reply.Ref)]
		}
		// Errors have one shape, and which of them a route can give may change.
		label := at + " " + status
		if status >= "400" {
			label = "http error"
		} else if len(reply.Content) == 0 {
			w.add("%s", label)
		}
		for media, content := range reply.Content {
			w.schema(label+" "+media, content.Schema, "reply")
		}
	}
}

func (w *httpWalk) schema(at string, s *schema, direction string) {
	if s == nil {
		return
	}
	if s.Ref != "" {
		name := path.Base(s.Ref)
		w.add("%s: %s", at, name)
		if at = "http " + direction + " " + name; !w.seen[at] {
			w.seen[at] = true
			w.schema(at, w.doc.Components.Schemas[name], direction)
		}
		return
	}
	alternatives := slices.Concat(s.OneOf, s.AnyOf)
	for _, alternative := range alternatives {
		w.schema(at, alternative, direction)
	}
	if shape := strings.Fields(strings.ReplaceAll(string(s.Type), `"`, "") + " " + s.Format + " " + string(s.Const)); len(shape) > 0 {
		w.add("%s: %s", at, strings.Join(shape, " "))
	} else if alternatives == nil {
		w.add("%s: any", at)
	}
	for _, value := range s.Enum {
		w.add("%s may be %s", at, value)
	}
	// A reply may promise one more field, but a request may not demand one.
	if direction == "request" && s.Properties != nil {
		w.add("%s requires %v", at, slices.Sorted(slices.Values(s.Required)))
	} else {
		for _, name := range s.Required {
			w.add("%s.%s is always there", at, name)
		}
	}
	for name, property := range s.Properties {
		w.schema(at+"."+name, property, direction)
	}
	w.schema(at+"[]", s.Items, direction)
	w.schema(at+".*", s.AdditionalProperties, direction)
}

func TestHTTPCheckTellsBreaksFromAdditions(t *testing.T) {
	const sample = `{"paths": {"/login": {"post": {"operationId": "login", "security": [], "parameters": [],
		"requestBody": {"content": {"application/json": {"schema": {"$ref": "#/components/schemas/Login"}}}},
		"responses": {"200": {"content": {"application/json": {"schema": {"$ref": "#/components/schemas/Tokens"}}}}}}}},
	"components": {"schemas": {
		"Login": {"type": "object", "required": ["email"], "properties": {"email": {"type": "string"}, "via": {"enum": ["sms"]}}},
		"Tokens": {"type": "object", "required": ["life"], "properties": {"life": {"type": "integer"}}}}}}`
	checkChanges(t, sample, func(text string) surface { return httpSurface(t, text) }, map[string]change{
		"a new route":           {`"paths": {`, `"paths": {"/me": {"get": {}}, `, false},
		"an optional field":     {`"via":`, `"code": {"type": "string"}, "via":`, false},
		"an optional parameter": {`"parameters": []`, `"parameters": [{"name": "q", "in": "query"}]`, false},
		"a reply's new field":   {`["life"], "properties": {`, `["life", "id"], "properties": {"id": {}, `, false},
		"a new value":           {`["sms"]`, `["sms", "email"]`, false},
		"a moved route":         {"/login", "/sign-in", true},
		"another status":        {`"200"`, `"201"`, true},
		"a guard":               {`"security": []`, `"security": [{"bearer": []}]`, true},
		"a required field":      {`["email"]`, `["email", "via"]`, true},
		"a required parameter":  {`"parameters": []`, `"parameters": [{"name": "q", "in": "query", "required": true}]`, true},
		"a renamed field":       {`"via"`, `"channel"`, true},
		"a lost value":          {`["sms"]`, `["email"]`, true},
		"a reply's type":        {`"integer"`, `"string"`, true},
		"no longer always sent": {`["life"]`, `[]`, true},
	})
}
