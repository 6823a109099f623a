package boltstore_test

import (
	"encoding/binary"
	"errors"
	"flag"
	"fmt"
	"os"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/agreed/agreed/node"
	"github.com/agreed/agreed/node/boltstore"
	"github.com/agreed/agreed/transport/mem"
)

var writeSample = flag.String("write-sample", "", "have a node write a new sample `file`; old samples never change")

func startNode(t *testing.T, path string) *node.Node {
	t.Helper()
	store, err := boltstore.Open(path)
	must(t, err)
	n, err := node.Start(node.Config{Name: "till-1", Cluster: "shop", Transport: mem.NewNetwork().Transport(), Store: store})
	must(t, err)
	t.Cleanup(func() { must(t, n.Close()) })
	return n
}

func makeSample(t *testing.T, path string) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		n := startNode(t, path)
		for _, write := range [][2]string{{"site/mode", "full"}, {"site/mode", "eco"}, {"bytes", "\x00\xff"}, {"empty", ""}, {"gone", "soon"}} {
			_, err := n.Put(t.Context(), write[0], []byte(write[1]))
			must(t, err)
		}
		_, deleteErr := n.Delete(t.Context(), "gone")
		_, putErr := n.Put(t.Context(), "Zürich", []byte("for an hour"), node.WithTTL(time.Hour))
		must(t, errors.Join(deleteErr, putErr))
	})
}

func checkSample(t *testing.T, path string) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		n := startNode(t, path)
		decisions, err := n.List(t.Context(), "")
		must(t, err)
		var got []string
		for _, d := range decisions {
			got = append(got, fmt.Sprintf("%s=%q generation %d by %s for %v", d.Key, d.Value, d.Generation, d.Proposer, d.TTL))
		}
		want := []string{
			`Zürich="for an hour" generation 1 by till-1 for 1h0m0s`,
			`bytes="\x00\xff" generation 1 by till-1 for 0s`,
			`empty="" generation 1 by till-1 for 0s`,
			`site/mode="eco" generation 2 by till-1 for 0s`,
		}
		if !slices.Equal(got, want) {
			t.Errorf("the node holds %q", got)
		}
		if d, err := n.Put(t.Context(), "gone", nil); err != nil || d.Generation != 3 {
			t.Errorf("the deletion was forgotten: %+v, %v", d, err)
		}
		time.Sleep(61 * time.Minute)
		if _, err := n.Get(t.Context(), "Zürich"); !errors.Is(err, node.ErrNotFound) {
			t.Errorf("the time to live was forgotten: %v", err)
		}
	})
}

func TestNodeReadsWhatItWrote(t *testing.T) {
	path := newPath(t)
	makeSample(t, path)
	if *writeSample != "" {
		must(t, os.WriteFile(*writeSample, readFile(t, path), 0o644))
	}
	checkSample(t, path)
}

// sampleFile returns the path of a copy of a sample, and what it holds.
func sampleFile(t *testing.T, name string) (path string, content []byte) {
	t.Helper()
	if binary.NativeEndian.Uint16([]byte{1, 0}) != 1 {
		t.Skip("bbolt's files are in the machine's byte order, and the samples are little-endian")
	}
	path, content = newPath(t), readFile(t, "testdata/"+name)
	must(t, os.WriteFile(path, content, 0o600))
	return path, content
}

func TestNodeReadsTheSampleOfVersion1(t *testing.T) {
	path, _ := sampleFile(t, "version1.db")
	checkSample(t, path)
}
