package privacy

import (
	"bufio"
	"bytes"
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"
	"sync"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// Format is the form of an export.
type Format string

// The formats.
const (
	// JSON is one object with an array for each section.
	JSON Format = "json"
	// CSV has the columns section, item, field and value, with nested fields named by
	// their path. A cell that a spreadsheet would take for a formula starts with an apostrophe.
	CSV Format = "csv"
)

// Writer streams an export.
type Writer struct {
	out      *bufio.Writer
	csv      *csv.Writer // nil for JSON
	sections []string
	items    int

	mu     sync.Mutex
	sealed bool
}

func newWriter(w io.Writer, f Format) *Writer {
	e := &Writer{out: bufio.NewWriterSize(w, 32<<10)}
	// Errors stick to the buffer, and come out of a later write.
	if f == CSV {
		_, _ = e.out.WriteString("\ufeff") // or Excel reads it in the local code page
		e.csv = csv.NewWriter(e.out)
		_ = e.csv.Write([]string{"section", "item", "field", "value"})
	}
	return e
}

// Add writes one item, as encoding/json sees it. The items of a section must be added
// together, and a host's sections cannot have the names of Lintel's.
func (w *Writer) Add(section string, item any) error {
	data, err := json.Marshal(item)
	if err != nil {
		return fmt.Errorf("privacy: section %q: %w", section, err)
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.sealed {
		return errors.New("privacy: the export is over")
	}
	lead := ",\n"
	if n := len(w.sections); n == 0 || w.sections[n-1] != section {
		if slices.Contains(w.sections, section) {
			return fmt.Errorf("privacy: section %q has already been written", section)
		}
		quoted, _ := json.Marshal(section) // a string always encodes
		if lead = "\n],\n" + string(quoted) + ": [\n"; n == 0 {
			lead = "{\n" + string(quoted) + ": [\n"
		}
		w.sections, w.items = append(w.sections, section), 0
	}
	if w.items++; w.csv == nil {
		_, _ = w.out.WriteString(lead)
		_, err = w.out.Write(data)
		return err
	}
	var value any
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.UseNumber()
	if err := decoder.Decode(&value); err != nil {
		return err
	}
	return w.rows(section, "", value)
}

// rows writes a decoded JSON value, a leaf to a row.
func (w *Writer) rows(section, path string, value any) (err error) {
	below := func(key string, v any) {
		if path != "" {
			key = path + "." + key
		}
		if err == nil {
			err = w.rows(section, key, v)
		}
	}
	cell := ""
	switch v := value.(type) {
	case map[string]any:
		for _, key := range slices.Sorted(maps.Keys(v)) {
			below(key, v[key])
		}
		return err
	case []any:
		for i, element := range v {
			below(strconv.Itoa(i+1), element)
		}
		return err
	case string:
		cell = asText(v)
	case nil:
	default:
		cell = fmt.Sprint(v)
	}
	return w.csv.Write([]string{asText(section), strconv.Itoa(w.items), asText(path), cell})
}

// asText keeps a spreadsheet from running what a user typed. Some trim spaces or fold
// full-width signs first, and where the separator is a semicolon, one starts a new cell.
func asText(s string) string {
	var b strings.Builder
	start := 0 // of the cell, or -1 once it has begun with something harmless
	for _, r := range s {
		switch {
		case r == ';' || r == '\n' || r == '\r' || r == '\t':
			start = 0
		case start < 0 || unicode.IsSpace(r) || r == '"':
		case strings.ContainsAny(norm.NFKC.String(string(r)), "=+-@"):
			b.WriteByte('\'')
			start = -1
		default:
			start = -1
		}
		b.WriteRune(r)
	}
	return b.String()
}

// seal keeps a hook that was left running from writing to a reply that has ended.
func (w *Writer) seal() {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.sealed = true
}

func (w *Writer) close() error {
	if w.csv != nil {
		w.csv.Flush()
	} else {
		_, _ = w.out.WriteString("\n]\n}\n")
	}
	return w.out.Flush()
}
