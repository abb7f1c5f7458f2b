// Mutate switches off, one at a time, each check that guards accounts, and reports those
// whose loss no test notices. Run it by hand from the module's root; it takes about
// twenty minutes of processor time.
//
//	go run ./scripts/mutate                  # every mutant that is not listed as a survivor
//	go run ./scripts/mutate -listed          # those too, which is slow, to prune the list
//	go run ./scripts/mutate -only 'redeem:'  # those whose names match
//
// A mutant makes one condition, or one operand of "||", false; makes a condition that lets
// something through always true; skips a call of User.End; or drops a cause from the table of
// credentials. All are compiled in at once, and each meets only the tests that reach it.
//
// It fails if a mutant survives that survivors.txt gives no reason for. scope.go says which
// code is mutated and which packages test it.
package main

import (
	"flag"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"
	"sync/atomic"
)

var (
	only      = flag.String("only", "", "try only the mutants whose names match this regular expression")
	tryListed = flag.Bool("listed", false, "also try the mutants that are listed as survivors")
)

func main() {
	flag.Parse()
	if err := mutate(); err != nil {
		fmt.Fprintln(os.Stderr, "mutate:", err)
		os.Exit(1)
	}
}

func mutate() error {
	chosen, err := regexp.Compile(*only)
	if err != nil {
		return err
	}
	listed, err := readSurvivors()
	if err != nil {
		return err
	}
	dir, err := os.MkdirTemp("", "mutate")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	mutants, err := build(dir)
	if err != nil {
		return err
	}
	for _, name := range listed {
		if !slices.Contains(mutants, name) {
			fmt.Printf("STALE\t%s\tis listed, but is no mutant\n", name)
		}
	}
	tests, err := record(dir)
	if err != nil {
		return err
	}
	return judge(tests, slices.DeleteFunc(mutants, func(name string) bool { return !chosen.MatchString(name) }), listed)
}

func judge(tests suite, mutants, listed []string) error {
	var killed, excused, unexplained atomic.Int64
	_ = each(mutants, func(name string) error {
		killer, isListed := "", slices.Contains(listed, name)
		if !isListed || *tryListed {
			killer = tests.killer(name)
		}
		switch {
		case killer != "" && isListed:
			killed.Add(1)
			fmt.Printf("STALE\t%s\tis listed, but was killed by %s\n", name, killer)
		case killer != "":
			killed.Add(1)
			fmt.Printf("killed\t%s\t%s\n", name, killer)
		case isListed:
			excused.Add(1)
			fmt.Printf("listed\t%s\n", name)
		default:
			unexplained.Add(1)
			fmt.Printf("SURVIVED\t%s\n", name)
		}
		return nil
	})
	fmt.Printf("%d mutants: %d killed, %d listed\n", len(mutants), killed.Load(), excused.Load())
	if n := unexplained.Load(); n > 0 {
		return fmt.Errorf("%d survived: add a test, or give the reason in %s", n, survivorsFile)
	}
	return nil
}

// readSurvivors returns the indented lines, each of which must follow a reason.
func readSurvivors() (names []string, err error) {
	text, err := os.ReadFile(survivorsFile)
	hasReason := false
	for line := range strings.SplitSeq(string(text), "\n") {
		name, indented := strings.CutPrefix(line, "\t")
		switch {
		case !indented:
			hasReason = line != "" && !strings.HasPrefix(line, "#")
		case hasReason:
			names = append(names, name)
		default:
			return nil, fmt.Errorf("%s gives no reason for %s", survivorsFile, name)
		}
	}
	return names, err
}
