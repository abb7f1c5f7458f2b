package main

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/lintel-auth/auth/internal/testkit/probe"
)

// test is a top-level test, with what it did when no guard was off.
type test struct {
	pkg, name string
	took      time.Duration
	held      map[string]bool
}

// suite is the tests of the binaries in dir, quickest first.
type suite struct {
	dir   string
	tests []*test
}

// exec runs a package's binary. It names no server, so only the memory store is tested.
func (s suite) exec(pkg, mutant string, args ...string) (string, error) {
	cmd := exec.Command(binary(s.dir, pkg), args...) //nolint:gosec // built a moment ago
	cmd.Env = slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(v, "LINTEL_TEST_") })
	cmd.Dir, cmd.Env = pkg, append(cmd.Env, "CI=", probe.OffVar+"="+mutant)
	out, err := cmd.CombinedOutput()
	return string(out), err
}

var marks = regexp.MustCompile(probe.Mark + "(.*)\n")

// record runs each test alone, since parallel tests could not be told apart.
func record(dir string) (suite, error) {
	s := suite{dir: dir}
	for _, pkg := range testPackages {
		out, err := s.exec(pkg, "none", "-test.list=^Test")
		if err != nil {
			return s, fmt.Errorf("list %s: %w\n%s", pkg, err, out)
		}
		for name := range strings.FieldsSeq(out) {
			if !strings.Contains(name, manualTests) {
				s.tests = append(s.tests, &test{pkg: pkg, name: name, held: map[string]bool{}})
			}
		}
	}
	err := each(s.tests, func(t *test) error {
		start := time.Now()
		out, err := s.exec(t.pkg, "", "-test.run=^"+t.name+"$", "-test.timeout=2m")
		if t.took = time.Since(start); err != nil {
			return fmt.Errorf("%s fails with no guard off: %w\n%s", t.name, err, marks.ReplaceAllString(out, ""))
		}
		for _, m := range marks.FindAllStringSubmatch(out, -1) {
			t.held[m[1]] = true
		}
		return nil
	})
	slices.SortFunc(s.tests, func(a, b *test) int { return cmp.Compare(a.took, b.took) })
	return s, err
}

var failure = regexp.MustCompile(`--- FAIL: (\w+)|panic: (test timed out)`)

// killer returns a test that fails with the mutant in force, or "".
func (s suite) killer(mutant string) string {
	left := slices.DeleteFunc(slices.Clone(s.tests), func(t *test) bool { return !t.held[mutant] })
	// -test.failfast does not stop parallel tests, so the batches start small.
	for size := 1; len(left) > 0; size *= 3 {
		pkg, timeout := left[0].pkg, 20*time.Second
		var batch []string
		left = slices.DeleteFunc(left, func(t *test) bool {
			taken := t.pkg == pkg && len(batch) < size
			if taken {
				batch, timeout = append(batch, t.name), timeout+3*t.took
			}
			return taken
		})
		out, err := s.exec(pkg, mutant, "-test.failfast", "-test.timeout="+timeout.String(), "-test.run=^("+strings.Join(batch, "|")+")$")
		if m := failure.FindStringSubmatch(out); m != nil {
			return m[1] + m[2]
		} else if err != nil {
			return "a crash in " + strings.Join(batch, " or ")
		}
	}
	return ""
}

// each calls fn for every item, on all cores.
func each[T any](items []T, fn func(T) error) error {
	errs, slots := make([]error, len(items)), make(chan struct{}, runtime.GOMAXPROCS(0))
	var wg sync.WaitGroup
	for i, item := range items {
		slots <- struct{}{}
		wg.Go(func() {
			errs[i] = fn(item)
			<-slots
		})
	}
	wg.Wait()
	return errors.Join(errs...)
}
