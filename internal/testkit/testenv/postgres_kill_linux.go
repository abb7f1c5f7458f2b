package testenv

import (
	"bytes"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"time"
)

// Kill is kill -9 of the postmaster and all its children. Each child leads a
// process group of its own, so they are found by their parent.
func (s *PostgresServer) Kill() {
	tb, postmaster := s.process.tb, s.process.cmd.Process
	tb.Helper()
	// While it is stopped it neither forks nor reaps, so no child's ID can be reused.
	if err := postmaster.Signal(syscall.SIGSTOP); err != nil {
		tb.Fatalf("stop the postmaster: %v", err)
	}
	for deadline := time.Now().Add(patience); ; time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			tb.Fatal("Postgres outlived kill -9")
		}
		if state, _ := procStat(postmaster.Pid); state == "T" && killChildren(postmaster.Pid) == 0 {
			break
		}
	}
	_ = postmaster.Kill() // stop waits for it
	s.process.stop()
}

// killChildren returns how many were still alive.
func killChildren(parent int) (alive int) {
	dirs, _ := filepath.Glob("/proc/[0-9]*")
	for _, dir := range dirs {
		pid, _ := strconv.Atoi(filepath.Base(dir))
		if state, ppid := procStat(pid); ppid == parent && state != "Z" {
			_ = syscall.Kill(pid, syscall.SIGKILL) // the next pass checks
			alive++
		}
	}
	return alive
}

// procStat returns zero values for a process that has gone.
func procStat(pid int) (state string, parent int) {
	stat, _ := os.ReadFile("/proc/" + strconv.Itoa(pid) + "/stat")
	fields := strings.Fields(string(stat[bytes.LastIndexByte(stat, ')')+1:])) // the name may hold spaces
	if len(fields) < 2 {
		return "", 0
	}
	parent, _ = strconv.Atoi(fields[1])
	return fields[0], parent
}
