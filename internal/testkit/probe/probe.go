// Package probe is what scripts/mutate compiles into the code under test. Nothing else
// may import it.
package probe

import (
	"fmt"
	"os"
	"sync"
)

const (
	// OffVar names the one mutant that is in force.
	OffVar = "LINTEL_MUTANT"
	// Mark starts each line of output that names a guard which held, when none is off.
	Mark = "\x00guard "
)

var (
	off  = os.Getenv(OffVar)
	seen sync.Map
)

// Guard returns holds, or false if this guard is the one that is off.
func Guard(name string, holds bool) bool {
	if holds && off == "" {
		if _, again := seen.LoadOrStore(name, true); !again {
			fmt.Fprintln(os.Stderr, Mark+name)
		}
	}
	return holds && name != off
}

// Causes returns the causes that end a credential now, less the one that is off.
func Causes[C ~uint16](credential string, causes C, names ...string) C {
	for i, cause := range names {
		if !Guard(Cell(credential, cause), causes&(1<<i) != 0) {
			causes &^= 1 << i
		}
	}
	return causes
}

// Cell names one cause in one row of the table of credentials.
func Cell(credential, cause string) string { return "EndedBy: " + credential + ": " + cause }
