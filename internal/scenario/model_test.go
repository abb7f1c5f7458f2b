package scenario_test

import (
	"flag"
	"fmt"
	"slices"
	"strings"
	"testing"
)

// The model plays random histories around one email address, with its owner, a stranger who
// knows only the address, and a thief who copies the owner's tokens. To search further:
//
//	go test ./internal/scenario -run 'TestModel$' -seeds 5000
var modelSeeds = flag.Int("seeds", 64, "how many histories the model plays")

func TestModel(t *testing.T) {
	worked := make([][]string, *modelSeeds)
	t.Cleanup(func() { checkNotHollow(t, worked) })
	for seed := range uint64(*modelSeeds) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			// Short histories end with a squatter still in place, and long ones reach deep states.
			turns := make([]uint64, []int{6, 15, 30, 45, 60}[seed%5])
			for i := range turns {
				turns[i] = uint64(i)
			}
			m := play(t, seed, turns)
			if m.fault != "" {
				m = shorten(t, m, turns)
				t.Fatalf("%s\n%+v\n%s", m.fault, m.setting, strings.Join(m.history, "\n"))
			}
			worked[seed] = m.worked
		})
	}
}

func checkNotHollow(t *testing.T, worked [][]string) {
	if slices.ContainsFunc(worked, func(names []string) bool { return names == nil }) {
		return // a seed failed, or was not asked for
	}
	all, names := slices.Concat(worked...), slices.Clone(followUps)
	for _, move := range moves {
		names = append(names, move.name)
	}
	for _, name := range names {
		if !slices.Contains(all, name) {
			t.Errorf("%q never worked, so nothing that follows from it was tested", name)
		}
	}
}

// play runs these turns of a seed's history, and then the owner's recovery.
func play(t *testing.T, seed uint64, turns []uint64) (m *model) {
	m = newModel(t, seed)
	defer m.Close()
	defer func() {
		if fault := recover(); fault != nil {
			m.fault = fmt.Sprint(fault)
		}
	}()
	for _, turn := range turns {
		m.takeTurn(turn)
	}
	m.recoverAccount()
	m.checkOthersAreOut()
	return m
}

// shorten drops each turn that the fault does not need.
func shorten(t *testing.T, m *model, turns []uint64) *model {
	for before := 0; before != len(turns); {
		before = len(turns)
		for i := len(turns) - 1; i >= 0; i-- {
			fewer := slices.Delete(slices.Clone(turns), i, i+1)
			if shorter := play(t, m.seed, fewer); shorter.fault == m.fault {
				m, turns = shorter, fewer
			}
		}
	}
	return m
}

// insist ends the history with a fault, unless ok.
func insist(ok bool, format string, args ...any) {
	if !ok {
		panic(fmt.Sprintf(format, args...))
	}
}
