// Package nodetest starts real nodes for tests that run on the real clock, and
// waits for what they should come to.
package nodetest

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/hashicorp/go-hclog"

	"github.com/agreed/agreed/internal/testkit/wait"
	"github.com/agreed/agreed/node"
)

const (
	// Patience only ends tests that hang.
	Patience = wait.Patience
	// round is long enough that a loaded machine seldom looks like a dead link.
	round = 600 * time.Millisecond
)

// A Node is a running node, and its log.
type Node struct {
	*node.Node
	tb  testing.TB
	log log
}

type log struct {
	mu   sync.Mutex
	text strings.Builder
}

func (l *log) Write(p []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.Write(p)
}

func (l *log) String() string {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.String()
}

// Start starts a node, with a logger of its own, and a long round unless cfg has
// one. It is closed when the test ends, and its log is shown if the test failed.
func Start(tb testing.TB, cfg node.Config) *Node {
	tb.Helper()
	n := &Node{tb: tb}
	cfg.Round, cfg.Logger = cmp.Or(cfg.Round, round), hclog.New(&hclog.LoggerOptions{Output: &n.log})
	var err error
	if n.Node, err = node.Start(cfg); err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(func() {
		if err := n.Close(); err != nil {
			tb.Error(err)
		}
		if tb.Failed() {
			tb.Logf("the log of %s:\n%s", cfg.Name, &n.log)
		}
	})
	return n
}

// AwaitGroup waits until exactly these nodes serve as a group, with one leader.
func AwaitGroup(nodes ...*Node) {
	tb := nodes[0].tb
	tb.Helper()
	var names []string
	for _, n := range nodes {
		names = append(names, n.Status().Name)
	}
	slices.Sort(names)
	wait.Until(tb, fmt.Sprint(names, " are a group"), func() bool {
		leader := nodes[0].Status().Leader
		return !slices.ContainsFunc(nodes, func(n *Node) bool {
			s := n.Status()
			return !s.Serving || !slices.Equal(s.Members, names) || s.Leader != leader
		})
	})
}

// AwaitValue waits until each node has that value for the key.
func AwaitValue(key, value string, nodes ...*Node) {
	for _, n := range nodes {
		n.tb.Helper()
		ctx, cancel := context.WithTimeout(n.tb.Context(), Patience)
		wait.Until(n.tb, fmt.Sprintf("%s has %.20q for %s", n.Status().Name, value, key), func() bool {
			d, err := n.Get(ctx, key)
			return err == nil && string(d.Value) == value
		})
		cancel()
	}
}

// Write puts a value. It tries again if a stall of the machine hid the outcome.
func (n *Node) Write(key, value string) {
	n.tb.Helper()
	ctx, cancel := context.WithTimeout(n.tb.Context(), Patience)
	defer cancel()
	err := node.ErrOutcomeUnknown
	for errors.Is(err, node.ErrOutcomeUnknown) && ctx.Err() == nil {
		_, err = n.Put(ctx, key, []byte(value))
	}
	if err != nil {
		n.tb.Fatalf("put %s: %v", key, err)
	}
}

// AwaitLog waits until the node has logged text.
func (n *Node) AwaitLog(text string) {
	n.tb.Helper()
	wait.Until(n.tb, "the log says "+text, func() bool { return n.Logged(text) })
}

// Logged reports whether the node has logged text so far.
func (n *Node) Logged(text string) bool { return strings.Contains(n.log.String(), text) }

// Linked reports whether the link to peer is up.
func (n *Node) Linked(peer string) bool {
	return slices.ContainsFunc(n.Status().Links, func(l node.Link) bool { return l.Peer == peer && l.Up })
}
