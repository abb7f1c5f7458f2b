package testenv

import (
	"bytes"
	"net"
	"os/exec"
	"syscall"
	"testing"
	"time"
)

// process is a server that runs as a child of the test.
type process struct {
	tb      testing.TB
	command func() *exec.Cmd
	ready   func() bool
	kill    syscall.Signal

	cmd    *exec.Cmd
	exited chan struct{}
}

func startProcess(tb testing.TB, command func() *exec.Cmd, ready func() bool, kill syscall.Signal) *process {
	tb.Helper()
	p := &process{tb: tb, command: command, ready: ready, kill: kill}
	tb.Cleanup(p.stop)
	p.start()
	return p
}

func (p *process) start() {
	p.tb.Helper()
	var log bytes.Buffer
	cmd, exited := p.command(), make(chan struct{})
	cmd.Stdout, cmd.Stderr = &log, &log
	cmd.WaitDelay = time.Second // a forked child may hold the pipe open
	dieWithParent(cmd, p.kill)
	if err := cmd.Start(); err != nil {
		p.tb.Fatalf("start %s: %v", cmd.Path, err)
	}
	p.cmd, p.exited = cmd, exited
	go func() {
		_ = cmd.Wait() // killed, or reported below with its log
		close(exited)
	}()
	deadline := time.After(patience)
	for !p.ready() {
		select {
		case <-time.After(5 * time.Millisecond):
			continue
		case <-exited:
		case <-deadline:
		}
		p.stop()
		p.tb.Fatalf("%s did not come up:\n%s", cmd.Path, &log)
	}
}

func (p *process) stop() {
	if p.cmd != nil {
		if p.cmd.Process.Signal(p.kill) != nil {
			_ = p.cmd.Process.Kill() // it has exited, or the system has no such signal
		}
		<-p.exited
		p.cmd = nil
	}
}

func accepts(addr string) bool {
	conn, err := net.DialTimeout("tcp", addr, time.Second)
	if err != nil {
		return false
	}
	_ = conn.Close()
	return true
}
