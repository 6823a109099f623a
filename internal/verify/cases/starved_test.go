package cases

import (
	"testing"
	"time"
)

// Node c wrote while a was down, and is starved when a restarts. It may keep a
// waiting, but it is listed and remembered, and no packet is lost.
func TestRestartedNodeServesNoStaleReadBesideAStarvedPeer(t *testing.T) {
	simulate(t, func(t *testing.T, c *cluster) {
		c.SetDelay(10 * ms)
		c.disks = map[string]*disk{}
		c.tune = linkAlong("ac")
		c.form("ac")
		c.put("a", "k", "old")
		c.stop("a")
		c.put("c", "k", "new")
		c.starve("c", 10*ms, 200*ms)
		time.Sleep(5 * time.Second)
		c.start("a")
		start := time.Now()
		ctx, cancel := contextFor(t, time.Minute)
		defer cancel()
		if d, err := c.nodes["a"].Get(ctx, "k"); ctx.Err() == nil && string(d.Value) != "new" {
			t.Errorf("after %v a read %q, %v; its links: %+v", time.Since(start), d.Value, err, c.nodes["a"].Status().Links)
		}
	})
}

// In the chain a-b-c, b's disk hangs, which a does not feel. Then c is starved.
func TestStarvedMemberWithdrawsThoughItsOnlyNeighbourDoesNotServe(t *testing.T) {
	simulate(t, func(t *testing.T, c *cluster) {
		c.SetDelay(10 * ms)
		c.disks = map[string]*disk{}
		c.tune = linkAlong("ab bc")
		c.form("abc")
		defer c.disks["b"].hang()()
		if puts, _ := c.load("a", 7*time.Second); puts.longest() > round {
			t.Fatalf("with only the disk hung: %v", puts)
		}
		c.starve("c", 10*ms, 200*ms)
		if puts, _ := c.load("a", 10*time.Second); puts.longest() > 3*time.Second {
			t.Errorf("on a healthy node, want no call over 3s: %v", puts)
		}
	})
}

// Node c gets 10 ms of processor in every 100 ms. Without that a write takes 40 ms.
func TestStarvedMemberOfARingDoesNotSetThePace(t *testing.T) {
	simulate(t, func(t *testing.T, c *cluster) {
		c.SetDelay(10 * ms)
		c.tune = linkAlong("ab bc cd de ea")
		c.form("abcde")
		c.starve("c", 10*ms, 100*ms)
		if puts, _ := c.load("a", 15*time.Second); puts[len(puts)/2] > round {
			t.Errorf("on a healthy node, want a median under %v: %v", round, puts)
		}
	})
}
