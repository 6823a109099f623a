//go:build linux || darwin

package boltstore_test

import (
	"os"
	"syscall"
	"testing"

	"github.com/agreed/agreed/node"
)

// withRoom does some work while no file can grow past size.
func withRoom(t *testing.T, size uint64, work func() error) error {
	t.Helper()
	var usual syscall.Rlimit
	must(t, syscall.Getrlimit(syscall.RLIMIT_FSIZE, &usual))
	must(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &syscall.Rlimit{Cur: size, Max: usual.Max}))
	defer func() { must(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &usual)) }()
	return work()
}

func TestFullDiskFailsTheMigrationAndLeavesTheFile(t *testing.T) {
	path, original := oldFile(t)
	original = append(original, make([]byte, 1<<20)...) // since the limit holds for go test's own files too
	must(t, os.WriteFile(path, original, 0o600))
	err := withRoom(t, uint64(len(original)/2), func() error { return loadSample(path) })
	expectError(t, err, path+".format1", "file too large", "the file is unchanged", "make room")
	expectFiles(t, path, files{"": original})

	checkSample(t, path)
	expectCopies(t, path, files{".format1": original})
}

func TestFullDiskFailsTheBatchAndLosesNothing(t *testing.T) {
	path := newPath(t)
	store := mustLoad(t, path, nil)
	must(t, store.Save([]node.Record{{Key: "kept", Data: []byte("v")}}))

	err := withRoom(t, 256<<10, func() error {
		return store.Save([]node.Record{{Key: "kept"}, {Key: "large", Data: make([]byte, node.MaxValue)}})
	})
	expectError(t, err, path, "file too large")
	must(t, store.Close())
	mustLoad(t, path, map[string]string{"kept": "v"})
}
