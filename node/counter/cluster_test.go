package counter_test

import (
	"maps"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/goleak"

	"github.com/agreed/agreed/node"
	"github.com/agreed/agreed/node/counter"
	"github.com/agreed/agreed/transport/mem"
)

// settling is more simulated time than nodes need to meet, or to part.
const settling = 5 * time.Second

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// A disk is a store in memory.
type disk map[string][]byte

func (d disk) Load(_, _ string, each func(node.Record) error) error {
	for key, data := range d {
		if err := each(node.Record{Key: key, Data: data}); err != nil {
			return err
		}
	}
	return nil
}

func (d disk) Save(records []node.Record) error {
	for _, r := range records {
		if d[r.Key] = r.Data; r.Data == nil {
			delete(d, r.Key)
		}
	}
	return nil
}

func (disk) Close() error { return nil }

type cluster struct {
	*mem.Network
	t     *testing.T
	cfg   node.Config
	nodes map[string]*node.Node
	disks map[string]disk
}

// inCluster runs test on one node for each letter of names. The bubble fails it if
// a goroutine is left.
func inCluster(t *testing.T, names string, cfg node.Config, test func(*testing.T, *cluster)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		c := &cluster{mem.NewNetwork(), t, cfg, map[string]*node.Node{}, map[string]disk{}}
		c.SetDelay(time.Millisecond)
		for name := range strings.SplitSeq(names, "") {
			c.start(name, disk{})
		}
		time.Sleep(settling)
		test(t, c)
	})
}

func (c *cluster) start(name string, d disk) *node.Node {
	c.t.Helper()
	cfg := c.cfg
	cfg.Name, cfg.Transport, cfg.Store = name, c.Transport(), d
	n, err := node.Start(cfg)
	if err != nil {
		c.t.Fatal(err)
	}
	c.t.Cleanup(func() { _ = n.Close() })
	c.nodes[name], c.disks[name] = n, d
	return n
}

// stop stops a node, and returns a copy of its disk.
func (c *cluster) stop(name string) disk {
	c.t.Helper()
	if err := c.nodes[name].Close(); err != nil {
		c.t.Fatal(err)
	}
	return maps.Clone(c.disks[name])
}

func (c *cluster) isolate(name string) {
	c.Partition([]string{name})
	time.Sleep(settling)
}

func (c *cluster) rejoin() {
	c.Heal()
	time.Sleep(settling)
}

// add adds to the counter "n" on a node, and checks the total that it returns.
func (c *cluster) add(name string, delta, want int64) {
	c.t.Helper()
	if got, err := counter.Add(c.t.Context(), c.nodes[name], "n", delta); err != nil || got != want {
		c.t.Fatalf("%s: adding %d gave %d (error %v), want %d", name, delta, got, err, want)
	}
}

// expect checks the counter "n" on each of those nodes.
func (c *cluster) expect(names string, want int64) {
	c.t.Helper()
	for name := range strings.SplitSeq(names, "") {
		if got, err := counter.Get(c.t.Context(), c.nodes[name], "n"); err != nil || got != want {
			c.t.Errorf("%s counts %d (error %v), want %d", name, got, err, want)
		}
	}
}
