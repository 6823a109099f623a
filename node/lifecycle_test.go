package node_test

import (
	"context"
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/agreed/agreed/agreement"
	"github.com/agreed/agreed/node"
	"github.com/agreed/agreed/transport"
	"github.com/agreed/agreed/transport/mem"
)

func TestABadConfigIsNamedAndTheStoreIsClosed(t *testing.T) {
	for want, change := range map[string]func(*node.Config){
		"name is empty":    func(c *node.Config) { c.Name = "" },
		"limit is 128":     func(c *node.Config) { c.Cluster = strings.Repeat("x", 129) },
		"no transport":     func(c *node.Config) { c.Transport = nil },
		"cannot run ol":    func(c *node.Config) { c.Algorithm = agreement.OL },
		"needs a bound":    func(c *node.Config) { c.Algorithm = agreement.Fast },
		"is unknown":       func(c *node.Config) { c.Algorithm = 99 },
		"policy 9":         func(c *node.Config) { c.Prefer = 9 },
		"round is -1ns":    func(c *node.Config) { c.Round = -1 },
		"time to live":     func(c *node.Config) { c.TombstoneTTL = -1 },
		"peer name":        func(c *node.Config) { c.Peers = []transport.Peer{{Addr: "x"}} },
		"both peers and a": func(c *node.Config) { c.Peers, c.Join = []transport.Peer{{Name: "b"}}, []string{"c"} },
	} {
		store := newDisk()
		cfg := node.Config{Name: "a", Transport: mem.NewNetwork().Transport(), Store: store}
		change(&cfg)
		if _, err := node.Start(cfg); !errors.Is(err, transport.ErrConfig) || !strings.Contains(err.Error(), want) || store.closes != 1 {
			t.Errorf("error is %v, want one with %q; the store was closed %d times", err, want, store.closes)
		}
	}
}

// everyCall returns a way to make each kind of call, and to get its error.
func everyCall(ctx context.Context, n *node.Node) map[string]func() error {
	return map[string]func() error{
		"Get":           func() error { _, err := n.Get(ctx, "k"); return err },
		"List":          func() error { _, err := n.List(ctx, ""); return err },
		"Group":         func() error { _, err := n.Group(ctx); return err },
		"Put":           func() error { _, err := n.Put(ctx, "k", nil); return err },
		"Propose":       func() error { _, _, err := n.Propose(ctx, "k", nil); return err },
		"Replace":       func() error { _, err := n.Replace(ctx, "k", nil, ""); return err },
		"Delete":        func() error { _, err := n.Delete(ctx, "k"); return err },
		"DeleteVersion": func() error { _, err := n.DeleteVersion(ctx, "k", ""); return err },
		"Watch": func() (err error) {
			for _, err = range n.Watch(ctx, "") {
				continue
			}
			return err
		},
		"WatchGroup": func() (err error) {
			for _, err = range n.WatchGroup(ctx) {
				continue
			}
			return err
		},
	}
}

func TestCallsThatWaitEndWithTheirContextOrTheNode(t *testing.T) {
	for _, want := range []error{context.Canceled, node.ErrClosed} {
		inCluster(t, "", nil, func(t *testing.T, c *cluster) {
			n := c.start("a") // is still looking for its group
			ctx, cancel := context.WithCancel(t.Context())
			defer cancel()
			ends := map[string]<-chan error{}
			for name, call := range everyCall(ctx, n) {
				ends[name] = background(call)
			}
			start := time.Now()
			if errors.Is(want, context.Canceled) {
				cancel()
			} else if err := errors.Join(n.Close(), n.Close(), n.Err()); err != nil {
				t.Error(err)
			}
			for name, call := range everyCall(ctx, n) {
				if waited, later := <-ends[name], call(); !errors.Is(waited, want) || !errors.Is(later, want) || errors.Is(waited, node.ErrOutcomeUnknown) {
					t.Errorf("%s ended with %v, and then with %v; want %v", name, waited, later, want)
				}
			}
			if time.Since(start) > 0 || n.Stats().Waiting != 0 {
				t.Errorf("took %v, and %d calls are left", time.Since(start), n.Stats().Waiting)
			}
		})
	}
}

func TestAWriteThatHasLeftEndsWithAnUnknownOutcome(t *testing.T) {
	inCluster(t, "abc", nil, func(t *testing.T, c *cluster) {
		c.split("a", "b", "c")
		ctx, cancel := context.WithTimeout(t.Context(), round/4)
		defer cancel()
		timedOut := background(everyCall(ctx, c.nodes["a"])["Put"])
		closed := background(everyCall(t.Context(), c.nodes["b"])["Put"])
		start := time.Now()
		_ = c.nodes["b"].Close()
		if err := <-closed; !errors.Is(err, node.ErrOutcomeUnknown) || !errors.Is(err, node.ErrClosed) || time.Since(start) > 0 {
			t.Errorf("after %v, error is %v", time.Since(start), err)
		}
		if err := <-timedOut; !errors.Is(err, node.ErrOutcomeUnknown) || !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("error is %v", err)
		}
		c.expect("a", map[string]string{"k": ""})
	})
}

func TestMoreCallersThanTheNodeTakesAllGetTheirTurn(t *testing.T) {
	inCluster(t, "", nil, func(t *testing.T, c *cluster) {
		const callers = 8300
		n, ends := c.start("a"), make(chan error, callers)
		for range callers {
			go func() { _, err := n.Get(t.Context(), "k"); ends <- err }()
		}
		if time.Sleep(time.Second); n.Stats().Waiting != 8192 {
			t.Errorf("%d calls are inside", n.Stats().Waiting)
		}
		for range callers {
			if err := <-ends; !errors.Is(err, node.ErrNotFound) {
				t.Fatal(err)
			}
		}
	})
}
