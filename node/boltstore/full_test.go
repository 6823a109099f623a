//go:build linux || darwin

package boltstore_test

import (
	"syscall"
	"testing"

	"github.com/agreed/agreed/node"
)

func TestFullDiskFailsTheBatchAndLosesNothing(t *testing.T) {
	path := newPath(t)
	store := mustLoad(t, path, nil)
	must(t, store.Save([]node.Record{{Key: "kept", Data: []byte("v")}}))

	var usual syscall.Rlimit
	must(t, syscall.Getrlimit(syscall.RLIMIT_FSIZE, &usual))
	must(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &syscall.Rlimit{Cur: 256 << 10, Max: usual.Max}))
	err := store.Save([]node.Record{{Key: "kept"}, {Key: "large", Data: make([]byte, node.MaxValue)}})
	must(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &usual))

	expectError(t, err, path, "file too large")
	must(t, store.Close())
	mustLoad(t, path, map[string]string{"kept": "v"})
}
