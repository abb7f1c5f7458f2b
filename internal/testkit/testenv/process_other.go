//go:build !linux

package testenv

import (
	"os/exec"
	"syscall"
)

func dieWithParent(*exec.Cmd, syscall.Signal) {}

func dropRoot(*exec.Cmd) {}

func handOver(string) error { return nil }
