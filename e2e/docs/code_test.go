package docs

import (
	"fmt"
	"go/ast"
	"go/importer"
	"go/parser"
	"go/token"
	"go/types"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

const root = "../.."

func read(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return strings.ReplaceAll(string(data), "\r\n", "\n")
}

func manual(t *testing.T) []string {
	t.Helper()
	pages, err := filepath.Glob(root + "/docs/*.md")
	if err != nil || len(pages) == 0 {
		t.Fatalf("no pages: %v", err)
	}
	return append(pages, root+"/README.md", root+"/SECURITY.md", root+"/CONTRIBUTING.md")
}

// block is the code between two fences.
type block struct {
	line int // of its first line, in the page
	code string
}

var fenced = regexp.MustCompile("(?msi)^[ \t]*```go(?:lang)?\\b[^\n]*\n(.*?)^[ \t]*```")

func blocks(page string) (found []block) {
	for _, m := range fenced.FindAllStringSubmatchIndex(page, -1) {
		found = append(found, block{1 + strings.Count(page[:m[2]], "\n"), page[m[2]:m[3]]})
	}
	return found
}

var declaration = regexp.MustCompile(`^(import|type|func) `)

// file leaves a block's imports, types and functions at the top level, and wraps its
// statements in a function that may return an error. Positions stay those of the page.
func (b block) file(name, header string) string {
	var top, body strings.Builder
	inside := false
	for i, line := range strings.Split(b.code, "\n") {
		to := &body
		if declaration.MatchString(line) {
			to, inside = &top, strings.HasSuffix(line, "{") || strings.HasSuffix(line, "(")
		} else if inside {
			to, inside = &top, line != "}" && line != ")"
		}
		fmt.Fprintf(to, "//line %s:%d:1\n%s\n", name, b.line+i, line)
	}
	return header + top.String() + "func _() error {\n" + body.String() + "return nil\n}\n"
}

// checker type-checks pages against one build of all that the prelude imports.
type checker struct {
	fset     *token.FileSet
	importer types.Importer
	prelude  *ast.File
	header   string // the prelude, to the end of its imports
}

func newChecker(t *testing.T) *checker {
	c, source := &checker{fset: token.NewFileSet()}, read(t, "prelude.go")
	var err error
	if c.prelude, err = parser.ParseFile(c.fset, "prelude.go", source, 0); err != nil {
		t.Fatal(err)
	}
	c.header = source[:c.fset.Position(c.prelude.Decls[0].End()).Offset] + "\n"

	args := []string{"list", "-export", "-deps", "-f", "{{.ImportPath}}={{.Export}}", "github.com/lintel-auth/auth/metrics/prometheus"}
	for _, spec := range c.prelude.Imports {
		args = append(args, strings.Trim(spec.Path.Value, `"`))
	}
	list := exec.CommandContext(t.Context(), "go", args...)
	list.Stderr = t.Output()
	out, err := list.Output()
	if err != nil {
		t.Fatalf("go list: %v", err)
	}
	exports := map[string]string{}
	for line := range strings.Lines(string(out)) {
		path, file, _ := strings.Cut(strings.TrimSpace(line), "=")
		exports[path] = file
	}
	c.importer = importer.ForCompiler(c.fset, "gc", func(path string) (io.ReadCloser, error) {
		if exports[path] == "" {
			return nil, fmt.Errorf("add %s to prelude.go", path)
		}
		return os.Open(exports[path])
	})
	return c
}

// A fragment may show a value and leave its use to the reader.
var unused = regexp.MustCompile(`declared and not used|imported (as \w+ )?and not used`)

// check returns a page's mistakes. A whole program stands alone, and the other blocks
// share their types and functions.
func (c *checker) check(name, page string) (mistakes []string) {
	run := func(whole bool, files ...*ast.File) {
		config := types.Config{Importer: c.importer, Error: func(err error) {
			if whole || !unused.MatchString(err.Error()) {
				mistakes = append(mistakes, err.Error())
			}
		}}
		_, _ = config.Check("page", c.fset, files, nil) // Error has seen them all
	}
	fragments := []*ast.File{c.prelude}
	for _, b := range blocks(page) {
		file, err := parser.ParseFile(c.fset, name, fmt.Sprintf("//line %s:%d:1\n%s", name, b.line, b.code), parser.SkipObjectResolution)
		if file.Name.Name == "" { // no package clause
			file, err = parser.ParseFile(c.fset, name, b.file(name, c.header), parser.SkipObjectResolution)
			if err == nil {
				fragments = append(fragments, file)
			}
		} else if err == nil {
			run(true, file)
		}
		if err != nil {
			mistakes = append(mistakes, err.Error())
		}
	}
	run(false, fragments...)
	return mistakes
}

func TestTheManualsGoCompiles(t *testing.T) {
	c, total := newChecker(t), 0
	if mistakes := c.check("", ""); mistakes != nil {
		t.Fatalf("the prelude:\n%s", strings.Join(mistakes, "\n"))
	}
	for _, path := range manual(t) {
		page := read(t, path)
		total += len(blocks(page))
		for _, mistake := range c.check(filepath.Base(path), page) {
			t.Error(mistake)
		}
	}
	if t.Logf("%d blocks", total); total == 0 {
		t.Error("no Go was found")
	}

	t.Run("and a mistake is reported at its line", func(t *testing.T) {
		for code, want := range map[string]string{
			"a.Close()\na.Shutdown()":                 "a.Shutdown undefined",
			"a.Close()\ncfg.Secret = 1":               "cannot use 1",
			"a.Close()\nnowhere.Close()":              "undefined: nowhere",
			"a.Close()\nif err != nil { ... }":        "expected",
			"func f() {\n\tauth.New(cfg)\n}":          "not enough arguments",
			"package main\nfunc main() { a.Close() }": "undefined: a",
			"package main\nimport \"os\"":             "not used",
		} {
			got := c.check("page.md", "# Title\n\n```go\n"+code+"\n```\n")
			if !slices.ContainsFunc(got, func(m string) bool { return strings.HasPrefix(m, "page.md:5:") && strings.Contains(m, want) }) {
				t.Errorf("%q: got %q, want %q on line 5", code, got, want)
			}
		}
	})
}
