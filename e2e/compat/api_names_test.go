package compat

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	. "github.com/lintel-auth/auth/internal/testkit/rig"
)

// run returns the output of a program that must succeed. env is added to the test's own.
func run(t *testing.T, dir string, env []string, program string, args ...string) string {
	t.Helper()
	var errs strings.Builder
	cmd := exec.CommandContext(t.Context(), program, args...)
	cmd.Dir, cmd.Stderr = dir, &errs
	cmd.Env = append(cmd.Environ(), env...)
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s %s: %v\n%s%s", program, strings.Join(args, " "), err, out, &errs)
	}
	return strings.TrimSpace(string(out))
}

func matches(t *testing.T, pattern, text string) [][]string {
	t.Helper()
	found := regexp.MustCompile(pattern).FindAllStringSubmatch(text, -1)
	if found == nil {
		t.Fatalf("nothing matches %s", pattern)
	}
	return found
}

// commandSurface reads the real command's help.
func commandSurface(t *testing.T) (s surface) {
	lintel := filepath.Join(t.TempDir(), "lintel")
	run(t, root, nil, "go", "build", "-buildvcs=false", "-o", lintel, "./cmd/lintel")
	list := strings.Split(run(t, root, nil, lintel, "help"), "\n\n")[1]
	for _, command := range matches(t, `(?m)^  ([a-z-]+(?: [a-z-]+)*)((?: [A-Z]+)*)  `, list) {
		s.add("command lintel %s%s", command[1], command[2])
		help := run(t, root, nil, lintel, append(strings.Fields(command[1]), "--help")...)
		for _, option := range matches(t, `(?m)^  (--[a-z-]+)( \S+)?  `, help) {
			if option[2] != "" {
				option[1] += " VALUE"
			}
			s.add("command lintel %s %s", command[1], option[1])
		}
	}
	return s
}

// namedSurface has the names that no call lists, so it reads them from the source.
func namedSurface(t *testing.T) (s surface) {
	source := func(dir string) string {
		var all strings.Builder
		for _, file := range Must(filepath.Glob(filepath.Join(root, dir, "*.go"))) {
			if !strings.HasSuffix(file, "_test.go") {
				all.Write(Must(os.ReadFile(file)))
			}
		}
		return all.String()
	}
	for _, m := range matches(t, `(Err\w+) += define\((\d+), "(\w+)"`, source("autherr")) {
		s.add("error %s %s autherr.%s", m[3], m[2], m[1])
	}
	for _, m := range matches(t, `"([A-Z]+(?:_[A-Z]+)+)"`, source("authenv")) {
		s.add("env %s", m[1])
	}
	for _, m := range matches(t, `\bpath: +"(/[^"]*)"`, source("pages")) {
		s.add("page %s", m[1])
	}
	var texts map[string]string
	Is(t, json.Unmarshal(Must(os.ReadFile(filepath.Join(root, "pages/texts/en.json"))), &texts), nil)
	for key := range texts {
		s.add("text %s", key)
	}
	return s
}
