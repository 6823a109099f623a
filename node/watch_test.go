package node_test

import (
	"errors"
	"iter"
	"strings"
	"testing"

	"github.com/agreed/agreed/node"
)

func TestAWatchGivesThePresentAndThenEachChange(t *testing.T) {
	inCluster(t, "ab", nil, func(t *testing.T, c *cluster) {
		c.put("a", "p/2", "two")
		c.put("a", "p/1", "one")
		c.put("a", "other", "x")
		events := c.watch("b", "p/")
		c.put("a", "p/1", "uno")
		c.put("a", "other", "y")
		_, _ = c.nodes["a"].Delete(t.Context(), "p/2")
		_ = c.nodes["b"].Close()
		expectEvents(t, events(), "present p/1=one", "present p/2=two", "synced =", "written p/1=uno", "deleted p/2=", "node is closed")
	})
}

func TestAWatcherThatStopsReadingIsToldAndHoldsUpNothing(t *testing.T) {
	inCluster(t, "a", nil, func(t *testing.T, c *cluster) {
		next, stop := iter.Pull2(c.nodes["a"].Watch(t.Context(), ""))
		defer stop()
		if ev, err, _ := next(); ev.Kind != node.Synced {
			t.Fatalf("got %v, %v", ev.Kind, err)
		}
		value := strings.Repeat("v", node.MaxValue)
		for range 70 {
			c.put("a", "k", value)
		}
		if _, err, _ := next(); !errors.Is(err, node.ErrFellBehind) {
			t.Errorf("error is %v", err)
		}
		if _, _, more := next(); more {
			t.Error("the watch went on")
		}
	})
}
