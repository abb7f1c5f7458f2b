package compat

import (
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"

	"golang.org/x/tools/go/packages"

	. "github.com/lintel-auth/auth/internal/testkit/rig"
)

func isInternal(path string) bool { return slices.Contains(strings.Split(path, "/"), "internal") }

// goSurface describes every package that another module can import.
func goSurface(t *testing.T, dir string) (s surface) {
	var public []string
	for _, p := range Must(packages.Load(&packages.Config{Dir: dir, Mode: packages.NeedName | packages.NeedFiles}, "./...")) {
		if p.Name != "main" && len(p.GoFiles) > 0 && !isInternal(p.PkgPath) && !strings.HasPrefix(p.PkgPath, module+"/examples/") {
			public = append(public, p.PkgPath)
		}
	}
	for _, p := range Must(packages.Load(&packages.Config{Dir: dir, Mode: packages.NeedName | packages.NeedTypes}, public...)) {
		if len(p.Errors) > 0 {
			t.Fatal(p.Errors)
		}
		s.addPackage(p.Types)
	}
	for _, line := range s {
		if strings.Contains(line, "internal/") {
			t.Fatalf("an internal type would become part of the promise: %s", line)
		}
	}
	return s
}

func shortPath(p *types.Package) string {
	if p.Path() == module {
		return p.Name()
	}
	return strings.TrimPrefix(p.Path(), module+"/")
}

func (s *surface) addPackage(p *types.Package) {
	s.add("go %s package %s", shortPath(p), p.Name())
	for _, name := range p.Scope().Names() {
		if !token.IsExported(name) {
			continue
		}
		at := "go " + shortPath(p) + "." + name
		switch o := p.Scope().Lookup(name).(type) {
		case *types.Const:
			s.add("%s const %s = %s", at, spell(o.Type()), o.Val().ExactString())
		case *types.Var:
			s.add("%s var %s", at, spell(o.Type()))
		case *types.Func:
			s.add("%s %s", at, spell(o.Type()))
		case *types.TypeName:
			s.addType(at, o)
		}
	}
}

func (s *surface) addType(at string, o *types.TypeName) {
	t := types.Unalias(o.Type())
	named, _ := t.(*types.Named)
	// An alias is the only name that users have for an internal type, so its members go here.
	if o.IsAlias() && (named == nil || named.Obj().Pkg() == nil || !isInternal(named.Obj().Pkg().Path())) {
		s.add("%s type = %s", at, spell(t))
		return
	}
	kind := "type" + spellTypeParams(named.TypeParams())
	switch u := t.Underlying().(type) {
	case *types.Interface:
		var names []string
		for m := range u.Methods() {
			if m.Exported() {
				names = append(names, m.Name())
			} else {
				names = append(names, "unexported")
			}
		}
		s.add("%s %s interface{%s}", at, kind, strings.Join(slices.Compact(names), ", "))
	case *types.Struct:
		s.add("%s %s struct", at, kind)
		s.addFields(at, u)
	default:
		s.add("%s %s %s", at, kind, spell(u))
	}
	s.addMethods(at, "method", t)
	s.addMethods(at, "pointer method", types.NewPointer(t))
}

// addMethods leaves out of a pointer's methods those that the value has.
func (s *surface) addMethods(at, kind string, t types.Type) {
	for m := range types.NewMethodSet(t).Methods() {
		o := m.Obj()
		if p, ok := t.(*types.Pointer); o.Exported() && (!ok || types.NewMethodSet(p.Elem()).Lookup(o.Pkg(), o.Name()) == nil) {
			s.add("%s.%s %s%s", at, o.Name(), kind, strings.TrimPrefix(spell(o.Type()), "func"))
		}
	}
}

func (s *surface) addFields(at string, t *types.Struct) {
	for i := range t.NumFields() {
		f, kind, tag := t.Field(i), "field", ""
		if f.Embedded() {
			kind = "embedded"
		}
		if name, ok := reflect.StructTag(t.Tag(i)).Lookup("json"); ok {
			tag = "json:" + strconv.Quote(name)
		}
		inner := f.Type()
		if p, ok := inner.(*types.Pointer); ok {
			inner = p.Elem()
		}
		if f.Exported() {
			s.add("%s.%s %s %s %s", at, f.Name(), kind, spell(f.Type()), tag)
		} else if promoted, ok := inner.Underlying().(*types.Struct); ok && f.Embedded() {
			s.addFields(at, promoted)
		}
	}
}

// spell writes a type without the names of parameters, which callers cannot see.
func spell(t types.Type) string {
	f, ok := t.(*types.Signature)
	if !ok {
		return types.TypeString(t, shortPath)
	}
	list := func(vars *types.Tuple) (all []string) {
		for v := range vars.Variables() {
			all = append(all, spell(v.Type()))
		}
		return all
	}
	params, results := list(f.Params()), strings.Join(list(f.Results()), ", ")
	if last := len(params) - 1; f.Variadic() {
		params[last] = "..." + strings.TrimPrefix(params[last], "[]")
	}
	if f.Results().Len() > 1 {
		results = "(" + results + ")"
	}
	return strings.TrimSpace("func" + spellTypeParams(f.TypeParams()) + "(" + strings.Join(params, ", ") + ") " + results)
}

func spellTypeParams(list *types.TypeParamList) string {
	var all []string
	for p := range list.TypeParams() {
		all = append(all, p.String()+" "+spell(p.Constraint()))
	}
	if all == nil {
		return ""
	}
	return "[" + strings.Join(all, ", ") + "]"
}

func TestGoCheckTellsBreaksFromAdditions(t *testing.T) {
	const sample = `package p
const Off = -1
var Default int
type Store interface { Get(id string) error }
type base struct { ID string }
func (base) Close() {}
type User struct { base; Name string "json:\"name\""; Hook func(n int); secret int }
func (u User) Save(tags ...string) {}
func New[T any](name string) *User { return nil }
`
	checkChanges(t, sample, func(source string) (s surface) {
		files := token.NewFileSet()
		file := Must(parser.ParseFile(files, "p.go", source, 0))
		s.addPackage(Must(new(types.Config).Check("p", files, []*ast.File{file}, nil)))
		return s
	}, map[string]change{
		"a new function":            {"var Default", "func More() {}\nvar Default", false},
		"a new field":               {"secret int", "secret int; Age int", false},
		"a new method":              {"func New", "func (*User) Load() {}\nfunc New", false},
		"a renamed parameter":       {"(name string)", "(title string)", false},
		"the same in a hook":        {"func(n int)", "func(count int)", false},
		"an unexported field":       {"secret int", "hidden string", false},
		"a renamed function":        {"func New", "func Make", true},
		"another parameter":         {"(name string)", "(name string, n int)", true},
		"a narrower constraint":     {"T any", "T comparable", true},
		"no longer variadic":        {"...string", "[]string", true},
		"a pointer receiver":        {"(u User)", "(u *User)", true},
		"a field's type":            {"Name string", "Name []byte", true},
		"a JSON name":               {`\"name\"`, `\"title\"`, true},
		"a promoted field":          {"ID string", "Key string", true},
		"a promoted method":         {"Close()", "Stop()", true},
		"a constant's value":        {"-1", "-2", true},
		"a variable's type":         {"Default int", "Default uint", true},
		"an interface's new method": {"error }", "error; Put() }", true},
		"an unexported one":         {"error }", "error; put() }", true},
		"an interface's signature":  {"(id string)", "(id int)", true},
	})
}
