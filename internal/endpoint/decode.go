package endpoint

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"reflect"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/lintel-auth/auth/autherr"
	"github.com/lintel-auth/auth/internal/strictjson"
)

func malformed(format string, args ...any) error {
	return autherr.ErrMalformed.WithMessage(fmt.Sprintf(format, args...))
}

func decode[In any](c *Call, in *In) error {
	if c.R.Method == http.MethodGet || c.R.Method == http.MethodHead {
		if c.R.URL.RawQuery == "" {
			return nil
		}
		query, err := url.ParseQuery(c.R.URL.RawQuery)
		if err != nil {
			return malformed("The query string cannot be read.")
		}
		return decodeQuery(query, reflect.ValueOf(in).Elem())
	}
	body, err := io.ReadAll(http.MaxBytesReader(c.W, c.R.Body, int64(c.Policy.BodyBytes)))
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		return autherr.ErrTooLarge.WithMessage(fmt.Sprintf("The body is larger than %d bytes.", c.Policy.BodyBytes))
	} else if err != nil {
		return malformed("The body did not arrive whole.")
	}
	// Windows tools put a byte-order mark in front, which RFC 8259 lets a parser skip.
	if body = bytes.TrimPrefix(body, []byte("\ufeff")); len(bytes.TrimSpace(body)) == 0 {
		return nil
	}
	if err := strictjson.Object(body, c.Policy.JSONDepth); err != nil {
		return malformed("The body %s.", err)
	}
	if field := spelledTwice(body, reflect.TypeFor[In]()); field != "" {
		return malformed("The field %q is given twice.", field)
	}
	err = json.Unmarshal(body, in)
	if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		// The path starts with the Go names of embedded structs.
		field := wrong.Field[strings.LastIndexByte(wrong.Field, '.')+1:]
		return malformed("The field %q must be %s.", field, describe(wrong.Type))
	} else if err != nil {
		return malformed("A field of the body has a value that cannot be read.")
	}
	return nil
}

// spelledTwice returns a field of the struct that two of the body's names would fill, as
// encoding/json ignores case.
func spelledTwice(body []byte, t reflect.Type) string {
	var members map[string]json.RawMessage
	_ = json.Unmarshal(body, &members) // it is an object
	plain := true
	for name := range members {
		plain = plain && !strings.ContainsFunc(name, func(r rune) bool { return r >= utf8.RuneSelf || ('A' <= r && r <= 'Z') })
	}
	if plain || t.Kind() != reflect.Struct {
		return ""
	}
	for _, f := range reflect.VisibleFields(t) {
		field, _, _ := strings.Cut(f.Tag.Get("json"), ",")
		spellings := 0
		for name := range members {
			if strings.EqualFold(name, field) {
				spellings++
			}
		}
		if spellings > 1 {
			return field
		}
	}
	return ""
}

func describe(t reflect.Type) string {
	switch t.Kind() {
	case reflect.String:
		return "a string"
	case reflect.Bool:
		return "true or false"
	case reflect.Slice:
		return "an array"
	case reflect.Map, reflect.Struct:
		return "an object"
	default:
		return "a whole number"
	}
}

// decodeQuery fills a struct from the parameters that its json tags name.
func decodeQuery(query url.Values, v reflect.Value) error {
	for _, f := range reflect.VisibleFields(v.Type()) {
		name, _, _ := strings.Cut(f.Tag.Get("json"), ",")
		if name == "" || name == "-" || query.Get(name) == "" {
			continue
		}
		if all := strings.Join(query[name], ""); !utf8.ValidString(all) || strings.ContainsRune(all, 0) {
			return malformed("The parameter %q must be UTF-8 text without NUL.", name)
		}
		var err error
		var want string
		switch to := v.FieldByIndex(f.Index).Addr().Interface().(type) {
		case *string:
			*to = query.Get(name)
		case *[]string:
			*to = query[name]
		case *int:
			*to, err = strconv.Atoi(query.Get(name))
			want = "a whole number"
		case *time.Time:
			// An unescaped "+" in the offset arrives as a space.
			*to, err = time.Parse(time.RFC3339, strings.ReplaceAll(query.Get(name), " ", "+"))
			want = "an RFC 3339 time"
		}
		if err != nil {
			return malformed("The parameter %q must be %s.", name, want)
		}
	}
	return nil
}
