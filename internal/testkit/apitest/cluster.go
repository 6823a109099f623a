// Package apitest starts real nodes, in memory, for the tests of the APIs.
package apitest

import (
	"context"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/agreed/agreed/internal/testkit/wait"
	"github.com/agreed/agreed/node"
	"github.com/agreed/agreed/transport"
	"github.com/agreed/agreed/transport/mem"
)

// Patience is how long a test waits for what should come at once.
const Patience = wait.Patience

// AwkwardKeys are keys that a URL, a subject or a page could mangle.
var AwkwardKeys = []string{
	"plain", "site/mode", "a//b", "/lead", "trail/", "/", "//", ".", "..", "a/../b", "a/./b", "../../healthz",
	"with space", " padded ", "a+b", "why?x=1", "a#b", "100%", "%2F", "%zz", "a;b", `back\slash`, `"quoted"`,
	"line\r\nbreak", "nul\x00", "\x1b[31mred", "<script>", "a.*.>", "ключ/鍵/مفتاح/🔑",
}

// A Cluster is a full mesh of nodes, which end with the test.
type Cluster struct {
	Network *mem.Network
	Nodes   map[string]*node.Node
	// Lines are the nodes' own ways into the network.
	Lines map[string]*Line
}

// Start starts the nodes, and waits until they are one group. Their round is
// long enough that a loaded machine splits nothing.
func Start(t testing.TB, cluster string, names ...string) *Cluster {
	t.Helper()
	return StartWithRound(t, time.Second, cluster, names...)
}

// StartWithRound is Start with another round.
func StartWithRound(t testing.TB, round time.Duration, cluster string, names ...string) *Cluster {
	t.Helper()
	return StartLike(t, node.Config{Cluster: cluster, Round: round}, names...)
}

// StartLike is Start with the settings that the nodes share.
func StartLike(t testing.TB, cfg node.Config, names ...string) *Cluster {
	t.Helper()
	c := &Cluster{Network: mem.NewNetwork(), Nodes: map[string]*node.Node{}, Lines: map[string]*Line{}}
	for _, name := range names {
		cfg.Peers = append(cfg.Peers, transport.Peer{Name: name})
	}
	for _, name := range names {
		c.Lines[name] = &Line{Transport: c.Network.Transport()}
		cfg.Name, cfg.Transport = name, c.Lines[name]
		c.Nodes[name] = StartNode(t, cfg)
	}
	for _, name := range names {
		c.WaitForGroup(t, name, len(names))
	}
	return c
}

// Starting returns a node that is still waiting for its peer when the test ends.
func Starting(t testing.TB, cluster string) *node.Node {
	t.Helper()
	return StartNode(t, node.Config{
		Name: "a", Cluster: cluster, Transport: mem.NewNetwork().Transport(),
		Peers: []transport.Peer{{Name: "absent"}}, Round: Patience,
	})
}

// StartNode starts one node, which ends with the test.
func StartNode(t testing.TB, cfg node.Config) *node.Node {
	t.Helper()
	n, err := node.Start(cfg)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = n.Close() })
	return n
}

// WaitForGroup waits until the node's group is of that size.
func (c *Cluster) WaitForGroup(t testing.TB, name string, size int) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), Patience)
	defer cancel()
	for g, err := range c.Nodes[name].WatchGroup(ctx) {
		if err != nil {
			t.Fatalf("waiting for %q to be in a group of %d: %v", name, size, err)
		}
		if len(g.Members) == size {
			return
		}
	}
}

// Put writes a key through the named node.
func (c *Cluster) Put(t testing.TB, name, key, value string) node.Decision {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), Patience)
	defer cancel()
	d, err := c.Nodes[name].Put(ctx, key, []byte(value))
	if err != nil {
		t.Fatalf("put %q through %q: %v", key, name, err)
	}
	return d
}

// Stop closes a node, and waits until the watcher has it as missing. The node
// is cut off first, since one that has no store and says goodbye is forgotten.
func (c *Cluster) Stop(t testing.TB, name, watcher string) {
	t.Helper()
	for other := range c.Nodes {
		c.Network.Cut(name, other)
	}
	_ = c.Nodes[name].Close()
	wait.Until(t, name+" to be missing", func() bool { return slices.Contains(c.Nodes[watcher].Status().Missing, name) })
}

// KeepWriting writes through the named node, one run after another, until stop
// is called or the test ends.
func (c *Cluster) KeepWriting(t testing.TB, name string) (stop func()) {
	ctx, cancel := context.WithCancel(t.Context())
	var writer sync.WaitGroup
	writer.Go(func() {
		for err := error(nil); err == nil; {
			_, err = c.Nodes[name].Put(ctx, "load", nil)
		}
	})
	stop = func() {
		cancel()
		writer.Wait()
	}
	t.Cleanup(stop)
	return stop
}
