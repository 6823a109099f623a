//go:build unix

package release

import (
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/agreed/agreed/internal/testkit/clitest"
)

// root is the top of this tree.
const root = "../../.."

// scratch holds the release's source and binary while the tests run.
var scratch string

func TestMain(m *testing.M) {
	var err error
	if scratch, err = os.MkdirTemp("", "agreed-release-"); err != nil {
		panic(err)
	}
	defer os.RemoveAll(scratch)
	clitest.Main(m)
}

// output runs a program in dir, and returns what it printed.
func output(dir, program string, args ...string) (string, error) {
	var stderr strings.Builder
	cmd := exec.Command(program, args...)
	// A workspace would lend the release this tree's packages.
	cmd.Dir, cmd.Env, cmd.Stderr = dir, append(os.Environ(), "GOWORK=off"), &stderr
	out, err := cmd.Output()
	if err != nil {
		return "", fmt.Errorf("%s %s: %w\n%s", program, strings.Join(args, " "), err, &stderr)
	}
	return string(out), nil
}

func mustOutput(t *testing.T, dir, program string, args ...string) string {
	t.Helper()
	out, err := output(dir, program, args...)
	if err != nil {
		t.Fatal(err)
	}
	return out
}

// readTree reads every folder of this tree. go test sees only what the test's
// own process reads, and would otherwise repeat a cached pass after a change to
// the daemon.
var readTree = sync.OnceValue(func() error {
	return filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && entry.IsDir() && path != root && strings.HasPrefix(entry.Name(), ".") {
			return fs.SkipDir
		}
		return err
	})
})

var findHistory = sync.OnceValue(func() error {
	_, err := output(root, "git", "cat-file", "-e", Commit+"^{commit}")
	return err
})

var unpack = sync.OnceValues(func() (string, error) {
	archive, dir := filepath.Join(scratch, "source.tar"), filepath.Join(scratch, "source")
	if _, err := output(root, "git", "archive", "--prefix=source/", "--output", archive, Commit); err != nil {
		return "", err
	}
	_, err := output(scratch, "tar", "-xf", archive)
	return dir, err
})

// releasedSource returns the folder of the release's source.
func releasedSource(t *testing.T) string {
	t.Helper()
	if err := findHistory(); err != nil {
		stop := t.Skipf
		if os.Getenv("AGREED_REQUIRE_RELEASE") != "" {
			stop = t.Fatalf
		}
		stop("the release is not in this tree's git history; use a full clone, or git fetch --unshallow: %v", err)
	}
	if err := readTree(); err != nil {
		t.Fatal(err)
	}
	dir, err := unpack()
	if err != nil {
		t.Fatal(err)
	}
	return dir
}

var build = sync.OnceValues(func() (string, error) {
	binary := filepath.Join(scratch, "agreed")
	_, err := output(filepath.Join(scratch, "source"), "go", "build", "-buildvcs=false", "-ldflags=-w", "-o", binary, "./cmd/agreed")
	return binary, err
})

// binaries returns the paths of the release's binary and this tree's.
func binaries(t *testing.T) (released, current string) {
	t.Helper()
	releasedSource(t)
	released, err := build()
	if err != nil {
		t.Fatal(err)
	}
	return released, clitest.Binary(t)
}

// run runs one of the binaries to its end.
func run(t *testing.T, binary string, args ...string) clitest.Result {
	t.Helper()
	return clitest.Command{Binary: binary, Args: args}.Start(t).Wait()
}
