package main

import (
	"cmp"
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"os"
	"regexp"
	"slices"
	"strings"

	"github.com/lintel-auth/auth/internal/testkit/probe"
	"github.com/lintel-auth/auth/internal/vault"
)

// plumbing matches what passes an error on, or asks whether a store or a hook is configured.
var plumbing = regexp.MustCompile(`^(err|failed) [!=]= nil$|^errors\.Is\(err, [\w.]+\)$|^(hook|[\w.]*(Store|Hooks|st)\.\w+) [!=]= nil$`)

// schema is the source with every mutant in it, each behind a probe.
type schema struct {
	mutants   []string
	functions []string

	// These describe the file at hand.
	source []byte
	wraps  []wrap
	causes []string
}

type wrap struct {
	ast.Node
	before, after string
}

// rewrite returns a file with its probes. It only inserts, so line numbers stay true.
func (s *schema) rewrite(path string) (_ []byte, err error) {
	if s.source, err = os.ReadFile(path); err != nil { //nolint:gosec // one of sources
		return nil, err
	}
	file, err := parser.ParseFile(token.NewFileSet(), path, s.source, 0)
	if err != nil {
		return nil, err
	}
	s.wraps = nil
	for _, decl := range file.Decls {
		switch d := decl.(type) {
		case *ast.GenDecl:
			s.noteCauses(d)
		case *ast.FuncDecl:
			s.function(d)
		}
	}
	if len(s.wraps) > 0 {
		s.wrap(file.Name, "", fmt.Sprintf("; import mutantProbe %q", probePath))
	}
	// Inner nodes come first, so that those around them enclose their probes too.
	slices.SortStableFunc(s.wraps, func(a, b wrap) int { return cmp.Compare(a.End()-a.Pos(), b.End()-b.Pos()) })
	opens, closes := map[token.Pos]string{}, map[token.Pos]string{}
	for _, w := range s.wraps {
		opens[w.Pos()] = w.before + opens[w.Pos()]
		closes[w.End()] += w.after
	}
	var out []byte
	for i, b := range s.source {
		at := file.FileStart + token.Pos(i)
		out = append(append(out, closes[at]+opens[at]...), b)
	}
	return out, nil
}

func (s *schema) function(d *ast.FuncDecl) {
	fn := d.Name.Name
	if d.Recv != nil {
		fn = strings.TrimPrefix(s.text(d.Recv.List[0].Type), "*") + "." + fn
	}
	if s.functions = append(s.functions, fn); slices.Contains(notGuards, fn) {
		return
	}
	ast.Inspect(d, func(node ast.Node) bool {
		switch n := node.(type) {
		case *ast.IfStmt:
			s.condition(fn, n.Cond)
		case *ast.SwitchStmt:
			for _, clause := range n.Body.List {
				if n.Tag == nil {
					for _, e := range clause.(*ast.CaseClause).List {
						s.condition(fn, e)
					}
				}
			}
		case *ast.ExprStmt:
			if call, ok := n.X.(*ast.CallExpr); ok && strings.HasSuffix(s.text(call.Fun), ".End") {
				s.wrap(n, fmt.Sprintf("if mutantProbe.Guard(%q, true) { ", s.add(fn+": "+s.text(n))), " }")
			}
		case *ast.BinaryExpr:
			if row, ok := strings.CutSuffix(s.text(n.X), ".EndedBy"); ok && n.Op == token.AND {
				s.table(n, row)
			}
		}
		return true
	})
}

func (s *schema) condition(fn string, e ast.Expr) {
	if slices.Contains(permits, fn) {
		for _, operand := range split(e, token.LAND) {
			if text := s.text(operand); !plumbing.MatchString(text) {
				s.wrap(operand, fmt.Sprintf("!mutantProbe.Guard(%q, !(", s.add(fn+": always "+text)), "))")
			}
		}
	}
	s.alternatives(fn, e)
}

// alternatives makes a mutant of each operand of "||", also inside "a && (b || c)".
func (s *schema) alternatives(fn string, e ast.Expr) {
	for _, operand := range split(e, token.LOR) {
		if text := s.text(operand); !plumbing.MatchString(text) {
			s.wrap(operand, fmt.Sprintf("mutantProbe.Guard(%q, ", s.add(fn+": "+text)), ")")
		}
		for _, part := range split(operand, token.LAND) {
			if len(split(part, token.LOR)) > 1 {
				s.alternatives(fn, part)
			}
		}
	}
}

func split(e ast.Expr, op token.Token) []ast.Expr {
	if b, ok := ast.Unparen(e).(*ast.BinaryExpr); ok && b.Op == op {
		return append(split(b.X, op), split(b.Y, op)...)
	}
	return []ast.Expr{ast.Unparen(e)}
}

// noteCauses reads the names of the causes, in the order of their bits.
func (s *schema) noteCauses(d *ast.GenDecl) {
	if d.Tok == token.CONST && strings.Contains(s.text(d), " Cause = 1 << iota") {
		for _, spec := range d.Specs {
			if name := spec.(*ast.ValueSpec).Names[0]; name.IsExported() {
				s.causes = append(s.causes, name.Name)
			}
		}
	}
}

// table mutates the table where it is read, which shows the tests that reach each cell.
func (s *schema) table(read ast.Node, row string) {
	s.wrap(read, "mutantProbe.Causes("+row+".About, ", fmt.Sprintf(", %#v...)", s.causes))
	for _, c := range vault.Credentials {
		for i, cause := range s.causes {
			if c.EndedBy&(1<<i) != 0 {
				s.add(probe.Cell(c.About, cause))
			}
		}
	}
}

// add returns the name, with a number if it is taken.
func (s *schema) add(base string) string {
	name := base
	for n := 2; slices.Contains(s.mutants, name); n++ {
		name = fmt.Sprintf("%s #%d", base, n)
	}
	s.mutants = append(s.mutants, name)
	return name
}

func (s *schema) wrap(n ast.Node, before, after string) {
	s.wraps = append(s.wraps, wrap{n, before, after})
}

func (s *schema) text(n ast.Node) string {
	return strings.Join(strings.Fields(string(s.source[n.Pos()-1:n.End()-1])), " ")
}
