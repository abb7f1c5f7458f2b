package main

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
)

// build puts a test binary for each package in dir, and returns the mutants that they hold.
func build(dir string) (mutants []string, err error) {
	paths, err := glob(sources)
	if err != nil {
		return nil, err
	}
	left, err := glob(notSources)
	if err != nil {
		return nil, err
	}
	var s schema
	overlay := struct{ Replace map[string]string }{map[string]string{}}
	for i, path := range paths {
		if slices.Contains(left, path) || strings.HasSuffix(path, "_test.go") {
			continue
		}
		overlay.Replace[path] = filepath.Join(dir, fmt.Sprint(i, ".go"))
		source, err := s.rewrite(path)
		if err == nil {
			err = os.WriteFile(overlay.Replace[path], source, 0o600)
		}
		if err != nil {
			return nil, err
		}
	}
	for _, fn := range slices.Concat(notGuards, permits) {
		if !slices.Contains(s.functions, fn) {
			return nil, fmt.Errorf("scope.go names %s, which is not in the sources", fn)
		}
	}
	overlayFile := filepath.Join(dir, "overlay.json")
	text, _ := json.Marshal(overlay) // strings always encode
	if err := os.WriteFile(overlayFile, text, 0o600); err != nil {
		return nil, err
	}
	for _, pkg := range testPackages {
		cmd := exec.Command("go", "test", "-c", "-vet=off", "-ldflags=-s -w", "-overlay", overlayFile, "-o", binary(dir, pkg), "./"+pkg) //nolint:gosec // our own paths
		if out, err := cmd.CombinedOutput(); err != nil {
			return nil, fmt.Errorf("build %s: %w\n%s", pkg, err, out)
		}
	}
	return s.mutants, nil
}

func binary(dir, pkg string) string { return filepath.Join(dir, pkg+".test") }

// glob refuses a pattern that matches nothing, or code that moved would go unmutated.
func glob(patterns []string) (paths []string, err error) {
	for _, pattern := range patterns {
		found, _ := filepath.Glob(pattern)
		if len(found) == 0 {
			return nil, fmt.Errorf("nothing matches %s: run from the module's root, or update scope.go", pattern)
		}
		paths = append(paths, found...)
	}
	return paths, nil
}
