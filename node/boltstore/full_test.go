//go:build linux || darwin

package boltstore_test

import (
	"os"
	"syscall"
	"testing"

	"github.com/agreed/agreed/node"
)

// room is large, since it also limits the log in which go test lists the files that were opened.
const room = 16 << 20

// withRoom does some work while no file can grow past room.
func withRoom(t *testing.T, work func() error) error {
	t.Helper()
	var usual syscall.Rlimit
	must(t, syscall.Getrlimit(syscall.RLIMIT_FSIZE, &usual))
	must(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &syscall.Rlimit{Cur: room, Max: usual.Max}))
	defer func() { must(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &usual)) }()
	return work()
}

func TestFullDiskFailsTheMigrationAndLeavesTheFile(t *testing.T) {
	path, original := oldFile(t)
	original = append(original, make([]byte, room)...)
	must(t, os.WriteFile(path, original, 0o600))
	err := withRoom(t, func() error { return loadSample(path) })
	expectError(t, err, path+".format1", "file too large", "the file is unchanged", "make room")
	expectFiles(t, path, files{"": original})

	checkSample(t, path)
	expectCopies(t, path, files{".format1": original})
}

func TestFullDiskFailsTheBatchAndLosesNothing(t *testing.T) {
	path := newPath(t)
	store := mustLoad(t, path, nil)
	must(t, store.Save([]node.Record{{Key: "kept", Data: []byte("v")}}))

	err := withRoom(t, func() error {
		return store.Save([]node.Record{{Key: "kept"}, {Key: "large", Data: make([]byte, room)}})
	})
	expectError(t, err, path, "file too large")
	must(t, store.Close())
	mustLoad(t, path, map[string]string{"kept": "v"})
}
