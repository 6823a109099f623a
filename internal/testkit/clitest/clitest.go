// Package clitest lets tests run the real agreed binary as processes.
//
// A package that uses it needs
//
//	func TestMain(m *testing.M) { clitest.Main(m) }
package clitest

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"sync"
	"testing"
)

// buildDir holds the binary while the tests run.
var buildDir string

// Main runs the tests, and then removes the binary.
func Main(m *testing.M) {
	dir, err := os.MkdirTemp("", "agreed-test-")
	if err != nil {
		panic(err)
	}
	defer os.RemoveAll(dir)
	buildDir = dir
	m.Run()
}

var build = sync.OnceValues(func() (string, error) {
	path := filepath.Join(buildDir, "agreed")
	if runtime.GOOS == "windows" {
		path += ".exe"
	}
	out, err := exec.Command("go", "build", "-ldflags=-w", "-o", path, "github.com/agreed/agreed/cmd/agreed").CombinedOutput()
	if err != nil {
		return "", fmt.Errorf("go build: %w\n%s", err, out)
	}
	return path, nil
})

// Binary returns the path of the binary, which the first call builds.
func Binary(tb testing.TB) string {
	tb.Helper()
	if buildDir == "" {
		tb.Fatal("TestMain must call clitest.Main")
	}
	path, err := build()
	if err != nil {
		tb.Fatal(err)
	}
	return path
}
