// Package contract holds real requests and replies to an OpenAPI document, for tests.
// It reads the document as a client would, and shares no code with what wrote it.
package contract

import (
	"bytes"
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
	"sync"

	"github.com/santhosh-tekuri/jsonschema/v6"
)

// Contract is a parsed document. It is safe for concurrent use.
type Contract struct {
	prefix     string
	router     *http.ServeMux
	operations map[string]*operation // by pattern
	responses  map[string]response
	codes      []string

	mu       sync.Mutex
	compiler *jsonschema.Compiler
	compiled map[string]*jsonschema.Schema
}

type operation struct {
	Parameters  []parameter
	RequestBody *requestBody
	Responses   map[string]response
	ErrorCodes  []string `json:"x-error-codes"`

	// at is its JSON pointer.
	at string
}

type requestBody struct {
	Required bool
	Content  map[string]struct{}
}

type parameter struct {
	Name, In string
	Required bool
	Schema   struct{ Type string }
}

type response struct {
	Ref     string `json:"$ref"`
	Headers map[string]parameter
	Content map[string]struct{}
}

// Requests are held to the document as it is, and replies to a copy that allows no further properties.
const asServed, closed = "urn:lintel:served", "urn:lintel:closed"

// Parse reads a document. Its schemas are compiled as they are needed.
func Parse(document []byte) (*Contract, error) {
	var doc struct {
		Servers    [1]struct{ URL string }
		Paths      map[string]map[string]*operation
		Components struct {
			Responses map[string]response
			Schemas   struct{ ErrorCode struct{ Enum []string } }
		}
	}
	if err := json.Unmarshal(document, &doc); err != nil {
		return nil, err
	}
	c := &Contract{
		prefix: strings.TrimSuffix(doc.Servers[0].URL, "/"), router: http.NewServeMux(), operations: map[string]*operation{},
		responses: doc.Components.Responses, codes: doc.Components.Schemas.ErrorCode.Enum,
		compiler: jsonschema.NewCompiler(), compiled: map[string]*jsonschema.Schema{},
	}
	for path, methods := range doc.Paths {
		for method, op := range methods {
			pattern := strings.ToUpper(method) + " " + c.prefix + path
			op.at, c.operations[pattern] = "/paths/"+escape(path)+"/"+method, op
			c.router.Handle(pattern, http.NotFoundHandler())
		}
	}
	c.compiler.AssertFormat()
	for _, name := range []string{asServed, closed} {
		tree, err := jsonschema.UnmarshalJSON(bytes.NewReader(document))
		if err != nil {
			return nil, err
		}
		if name == closed {
			closeObjects(tree)
		}
		if err := c.compiler.AddResource(name, tree); err != nil {
			return nil, err
		}
	}
	return c, nil
}

func escape(name string) string { return strings.ReplaceAll(name, "/", "~1") }

// closeObjects forbids further properties wherever a schema does not say that there are some.
func closeObjects(node any) {
	switch node := node.(type) {
	case []any:
		for _, item := range node {
			closeObjects(item)
		}
	case map[string]any:
		for _, value := range node {
			closeObjects(value)
		}
		if node["type"] == "object" && node["additionalProperties"] == nil {
			node["additionalProperties"] = false
		}
	}
}

// validate holds JSON to the schema of the part at this JSON pointer.
func (c *Contract) validate(document, at string, data []byte) error {
	schema, err := c.schema(document + "#" + at + "/schema")
	if err != nil {
		return err
	}
	value, err := jsonschema.UnmarshalJSON(bytes.NewReader(data))
	if err != nil {
		return fmt.Errorf("not JSON: %w", err)
	}
	return schema.Validate(value)
}

func (c *Contract) schema(location string) (_ *jsonschema.Schema, err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.compiled[location] == nil {
		c.compiled[location], err = c.compiler.Compile(location)
	}
	return c.compiled[location], err
}
