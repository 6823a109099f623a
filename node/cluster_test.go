package node_test

import (
	"fmt"
	"iter"
	"maps"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/goleak"

	"github.com/agreed/agreed/node"
	"github.com/agreed/agreed/transport/mem"
)

const round = 200 * time.Millisecond

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// A cluster is nodes on a network in memory, on the clock of a synctest bubble.
type cluster struct {
	*mem.Network
	t     *testing.T
	nodes map[string]*node.Node
	tune  func(*node.Config)
}

// inCluster runs test on one node for each letter of names, once they are one group.
func inCluster(t *testing.T, names string, tune func(*node.Config), test func(*testing.T, *cluster)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		c := &cluster{Network: mem.NewNetwork(), t: t, nodes: map[string]*node.Node{}, tune: tune}
		c.SetDelay(time.Millisecond)
		for _, name := range names {
			c.start(string(name))
		}
		c.awaitGroup(names)
		time.Sleep(round / 10) // for the run in which they tell each other so
		test(t, c)
	})
}

func (c *cluster) start(name string) *node.Node {
	c.t.Helper()
	cfg := node.Config{Name: name, Transport: c.Transport()}
	if c.tune != nil {
		c.tune(&cfg)
	}
	n, err := node.Start(cfg)
	if err != nil {
		c.t.Fatal(err)
	}
	c.t.Cleanup(func() { _ = n.Close() })
	c.nodes[name] = n
	return n
}

func letters(names string) []string {
	var list []string
	for _, name := range names {
		list = append(list, string(name))
	}
	return list
}

func (c *cluster) split(sides ...string) {
	var groups [][]string
	for _, side := range sides {
		groups = append(groups, letters(side))
	}
	c.Partition(groups...)
}

// await lets simulated time pass until ok holds, and returns how long that took.
func (c *cluster) await(what string, ok func() bool) time.Duration {
	c.t.Helper()
	start := time.Now()
	for synctest.Wait(); !ok(); synctest.Wait() {
		if time.Since(start) > time.Minute {
			c.t.Fatalf("gave up waiting for %s", what)
		}
		time.Sleep(5 * time.Millisecond)
	}
	return time.Since(start)
}

// awaitGroup waits until those nodes serve as one group.
func (c *cluster) awaitGroup(names string) time.Duration {
	c.t.Helper()
	return c.await("the group "+names, func() bool {
		return !slices.ContainsFunc(letters(names), func(name string) bool {
			s := c.nodes[name].Status()
			return !s.Serving || !slices.Equal(s.Members, letters(names))
		})
	})
}

func (c *cluster) put(name, key, value string, opts ...node.WriteOption) node.Decision {
	c.t.Helper()
	d, err := c.nodes[name].Put(c.t.Context(), key, []byte(value), opts...)
	if err != nil {
		c.t.Fatalf("%s: put %s: %v", name, key, err)
	}
	return d
}

// expect checks that each of those nodes holds exactly these keys and values.
func (c *cluster) expect(names string, want map[string]string) {
	c.t.Helper()
	for _, name := range letters(names) {
		all, err := c.nodes[name].List(c.t.Context(), "")
		got := map[string]string{}
		for _, d := range all {
			got[d.Key] = string(d.Value)
		}
		if err != nil || !maps.Equal(got, want) {
			c.t.Errorf("%s holds %v (error %v), want %v", name, got, err, want)
		}
	}
}

func (c *cluster) expectLeader(names, want string) {
	c.t.Helper()
	for _, name := range letters(names) {
		if g, err := c.nodes[name].Group(c.t.Context()); err != nil || g.Leader != want {
			c.t.Errorf("%s is led by %q (error %v), want %q", name, g.Leader, err, want)
		}
	}
}

// fill writes that many keys on one node, from many callers.
func (c *cluster) fill(name string, keys int) {
	const callers = 1000
	var wg sync.WaitGroup
	for caller := range callers {
		wg.Go(func() {
			for i := caller; i < keys; i += callers {
				if _, err := c.nodes[name].Put(c.t.Context(), fmt.Sprint("fill/", i), []byte("value")); err != nil {
					c.t.Error(err)
				}
			}
		})
	}
	wg.Wait()
}

// watch gathers a node's events. Each call of the result returns the new ones.
func (c *cluster) watch(name, prefix string) func() []string {
	return gather(c.nodes[name].Watch(c.t.Context(), prefix), func(ev node.Event) string {
		return fmt.Sprintf("%v %s=%s", ev.Kind, ev.Key, ev.Value)
	})
}

// watchGroup is like watch, for the node's groups.
func (c *cluster) watchGroup(name string) func() []string {
	return gather(c.nodes[name].WatchGroup(c.t.Context()), func(g node.Group) string {
		return strings.Join(g.Members, "") + " led by " + g.Leader
	})
}

func gather[T any](watch iter.Seq2[T, error], describe func(T) string) func() []string {
	var mu sync.Mutex
	var events []string
	go func() {
		for ev, err := range watch {
			text := describe(ev)
			if err != nil {
				text = err.Error()
			}
			mu.Lock()
			events = append(events, text)
			mu.Unlock()
		}
	}()
	synctest.Wait()
	return func() []string {
		synctest.Wait()
		mu.Lock()
		defer mu.Unlock()
		taken := events
		events = nil
		return taken
	}
}

func expectEvents(t *testing.T, got []string, want ...string) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Errorf("events are %q, want %q", got, want)
	}
}

// background starts a call, lets it get as far as it can, and returns its end.
func background(call func() error) <-chan error {
	end := make(chan error, 1)
	go func() { end <- call() }()
	synctest.Wait()
	return end
}
