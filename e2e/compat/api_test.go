package compat

import (
	"errors"
	"flag"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	. "github.com/lintel-auth/auth/internal/testkit/rig"
)

const (
	root    = "../.."
	module  = "github.com/lintel-auth/auth"
	apiFile = "testdata/api.txt"
)

var (
	updateAPI = flag.Bool("update-api", false, "write "+apiFile)
	force     = flag.Bool("force", false, "drop lines of the API, or replace a snapshot of stored data")
)

// surface is a set of facts, a line each. Where an addition would break users, as with an
// interface's methods, the whole list is on one line, so that it changes too.
type surface []string

func (s *surface) add(format string, args ...any) {
	*s = append(*s, strings.TrimSpace(fmt.Sprintf(format, args...)))
}

func (s surface) without(other surface) surface {
	return slices.DeleteFunc(slices.Clone(s), func(line string) bool { return slices.Contains(other, line) })
}

// keeps names every line of the file that s lacks.
func (s surface) keeps(file string) error {
	text, err := os.ReadFile(file)
	if err != nil {
		return err
	}
	released := surface(strings.FieldsFunc(string(text), func(r rune) bool { return r == '\n' || r == '\r' }))
	if gone := released.without(s); len(gone) > 0 {
		return fmt.Errorf("these lines of %s are gone or changed (see docs/compatibility.md):\n- %s", file, strings.Join(gone, "\n- "))
	}
	return nil
}

func (s surface) save(file string, drop bool) error {
	if err := s.keeps(file); err != nil && !errors.Is(err, fs.ErrNotExist) && !drop {
		return fmt.Errorf("%w\nNothing was written. If none of them was ever released, add --force", err)
	}
	lines := slices.Compact(slices.Sorted(slices.Values(s)))
	return os.WriteFile(file, []byte(strings.Join(lines, "\n")+"\n"), 0o644)
}

func TestAPIKeepsWhatWasReleased(t *testing.T) {
	t.Parallel()
	now := slices.Concat(goSurface(t, root), httpSurface(t, servedDocument(t)), commandSurface(t), namedSurface(t))
	if *updateAPI {
		Is(t, now.save(apiFile, *force), nil)
	}
	if err := now.keeps(apiFile); err != nil {
		t.Fatal(err)
	}
}

func TestUpdateDropsLinesOnlyByForce(t *testing.T) {
	file := filepath.Join(t.TempDir(), "api.txt")
	for _, step := range []struct {
		now       surface
		force, ok bool
		want      string
	}{
		{surface{"b"}, false, true, "b\n"},
		{surface{"b", "a", "a"}, false, true, "a\nb\n"},
		{surface{"a", "c"}, false, false, "a\nb\n"},
		{surface{"a", "c"}, true, true, "a\nc\n"},
	} {
		Equal(t, step.now.save(file, step.force) == nil, step.ok)
		Equal(t, string(Must(os.ReadFile(file))), step.want)
	}
}

// change is an edit of a sample, and whether it would break the sample's users.
type change struct {
	from, to string
	breaks   bool
}

func checkChanges(t *testing.T, sample string, describe func(string) surface, changes map[string]change) {
	file := filepath.Join(t.TempDir(), "api.txt")
	Is(t, describe(sample).save(file, false), nil)
	for name, c := range changes {
		if !strings.Contains(sample, c.from) {
			t.Fatalf("%s: the sample has no %q", name, c.from)
		}
		if err := describe(strings.Replace(sample, c.from, c.to, 1)).keeps(file); (err != nil) != c.breaks {
			t.Errorf("%s: breaks is %v, but the check says %v", name, c.breaks, err)
		}
	}
}
