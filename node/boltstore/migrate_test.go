package boltstore_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"maps"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"go.etcd.io/bbolt"

	"github.com/agreed/agreed/node"
	"github.com/agreed/agreed/node/boltstore"
	"github.com/agreed/agreed/transport/mem"
)

// files are a state file and those beside it, by what their names add to its own.
type files map[string][]byte

func oldFile(t *testing.T) (path string, content []byte) {
	t.Helper()
	return sampleFile(t, "version1.db")
}

// loadSample loads the file as its own node does, and saves nothing.
func loadSample(path string) error {
	store, err := boltstore.Open(path)
	if err != nil {
		return err
	}
	return errors.Join(store.Load("shop", "till-1", func(node.Record) error { return nil }), store.Close())
}

func filesAt(t *testing.T, path string) files {
	t.Helper()
	entries, err := os.ReadDir(filepath.Dir(path))
	must(t, err)
	found := files{}
	for _, entry := range entries {
		suffix := strings.TrimPrefix(entry.Name(), filepath.Base(path))
		found[suffix] = readFile(t, path+suffix)
	}
	return found
}

func expectFiles(t *testing.T, path string, want files) {
	t.Helper()
	if got := filesAt(t, path); !maps.EqualFunc(got, want, bytes.Equal) {
		t.Errorf("the files are %q, want %q, or their contents differ", slices.Sorted(maps.Keys(got)), slices.Sorted(maps.Keys(want)))
	}
}

// expectCopies checks that the file is of format 2, with exactly these beside it.
func expectCopies(t *testing.T, path string, copies files) {
	t.Helper()
	db, err := bbolt.Open(path, 0, &bbolt.Options{ReadOnly: true})
	must(t, err)
	defer db.Close()
	must(t, db.View(func(tx *bbolt.Tx) error {
		if version := binary.BigEndian.Uint32(tx.Bucket([]byte("agreed")).Get([]byte("version"))[4:]); version != 2 {
			t.Errorf("the file is of format %d", version)
		}
		return nil
	}))
	want := files{"": readFile(t, path)}
	maps.Copy(want, copies)
	expectFiles(t, path, want)
}

func markAsFormat1(t *testing.T, path string) {
	t.Helper()
	editBolt(t, path, func(tx *bbolt.Tx) error {
		return tx.Bucket([]byte("agreed")).Put([]byte("version"), withChecksum("version", "\x00\x00\x00\x01"))
	})
}

func TestMigrationKeepsACopyAndIsOneTransaction(t *testing.T) {
	path, original := oldFile(t)
	must(t, os.Chmod(path, 0o660)) // more than the usual umask lets through
	before := transactions(t, path)
	for range 2 {
		must(t, loadSample(path))
		expectCopies(t, path, files{".format1": original})
		if got := transactions(t, path) - before; got != 1 {
			t.Errorf("%d transactions were committed", got)
		}
	}
	info, err := os.Stat(path + ".format1")
	must(t, err)
	if runtime.GOOS != "windows" && info.Mode().Perm() != 0o660 {
		t.Errorf("the copy's mode is %v", info.Mode())
	}
}

func TestMigrationGoesOnAfterACrashAtAnyStep(t *testing.T) {
	path, original := oldFile(t)
	must(t, loadSample(path))
	marked := readFile(t, path)
	// bbolt writes a transaction's pages, and then one of the two meta pages.
	metaPages := 2 * int(binary.NativeEndian.Uint32(original[24:]))
	halfMarked := slices.Concat(original[:metaPages], marked[metaPages:])

	for name, c := range map[string]struct{ left, copies files }{
		"empty draft":        {files{".format1.tmp": nil}, files{".format1": original}},
		"half a draft":       {files{".format1.tmp": original[:len(original)/2]}, files{".format1": original}},
		"whole draft":        {files{".format1.tmp": original}, files{".format1": original}},
		"copied, not marked": {files{".format1": original}, files{".format1": original}},
		"half marked":        {files{"": halfMarked, ".format1": original}, files{".format1": original, ".format1.2": halfMarked}},
		"marked, not saved":  {files{"": marked, ".format1": original}, files{".format1": original}},
	} {
		t.Run(name, func(t *testing.T) {
			path, _ := oldFile(t)
			for suffix, content := range c.left {
				must(t, os.WriteFile(path+suffix, content, 0o600))
			}
			checkSample(t, path)
			expectCopies(t, path, c.copies)
		})
	}
}

func TestADifferentEarlierCopyIsNeverOverwritten(t *testing.T) {
	path, original := oldFile(t)
	earlier := files{".format1": make([]byte, len(original)), ".format1.2": []byte("notes")}
	for suffix, content := range earlier {
		must(t, os.WriteFile(path+suffix, content, 0o600))
	}
	checkSample(t, path)
	earlier[".format1.3"] = original
	expectCopies(t, path, earlier)
}

func TestALinkToTheFileIsNoCopy(t *testing.T) {
	path, original := oldFile(t)
	must(t, os.Link(path, path+".format1"))
	must(t, loadSample(path))
	expectCopies(t, path, files{".format1": readFile(t, path), ".format1.2": original})
}

func TestANewFileNeedsNoCopy(t *testing.T) {
	path := newPath(t)
	makeSample(t, path)
	expectCopies(t, path, nil)
}

func TestOpenAloneMigratesNothing(t *testing.T) {
	path, original := oldFile(t)
	store, err := boltstore.Open(path)
	must(t, err)
	must(t, store.Close())
	expectFiles(t, path, files{"": original})
}

func TestARefusedFileIsNotMigrated(t *testing.T) {
	for want, c := range map[string]struct {
		name  string
		spoil func(path string)
	}{
		`belongs to node "till-1"`: {"till-2", func(string) {}},
		"fails its checksum": {"till-1", func(path string) {
			must(t, os.WriteFile(path, bytes.ReplaceAll(readFile(t, path), []byte("an hour"), []byte("an year")), 0o600))
		}},
		"do not match their digest": {"till-1", func(path string) { // which only the node can tell
			store, err := boltstore.Open(path)
			must(t, err)
			must(t, store.Load("shop", "till-1", func(node.Record) error { return nil }))
			must(t, errors.Join(store.Save([]node.Record{{Key: "kempty"}}), store.Close(), os.Remove(path+".format1")))
			markAsFormat1(t, path)
		}},
	} {
		path, _ := oldFile(t)
		c.spoil(path)
		before := readFile(t, path)
		store, err := boltstore.Open(path)
		if err == nil {
			_, err = node.Start(node.Config{Name: c.name, Cluster: "shop", Transport: mem.NewNetwork().Transport(), Store: store})
		}
		expectError(t, err, want)
		expectFiles(t, path, files{"": before})
	}
}

func TestRecordsThatAreNoNodesAreCopiedBeforeTheFirstSave(t *testing.T) {
	path, records := soundFile(t)
	markAsFormat1(t, path)
	original := readFile(t, path)
	store := mustLoad(t, path, records)
	expectFiles(t, path, files{"": original})
	for range 2 {
		must(t, store.Save([]node.Record{{Key: "large"}}))
	}
	must(t, store.Close())
	expectCopies(t, path, files{".format1": original})
}
