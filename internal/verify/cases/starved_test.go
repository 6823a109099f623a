package cases

import (
	"fmt"
	"testing"
	"time"
)

// starveToTheEnd relieves the node only in its turn. Before that its timer sleeps
// with the node's lock, and a packet that waited for the lock would stop the clock.
func (c *cluster) starveToTheEnd(name string, part, period time.Duration) {
	awaitTurn, _ := c.starve(name, part, period)
	c.t.Cleanup(awaitTurn)
}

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
		c.starveToTheEnd("c", 10*ms, 200*ms)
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
		c.starveToTheEnd("c", 10*ms, 200*ms)
		if puts, _ := c.load("a", 10*time.Second); puts.longest() > 3*time.Second || puts[len(puts)/2] > round {
			t.Errorf("on a healthy node, want no call over 3s and a median under %v: %v", round, puts)
		}
		if s := c.nodes["a"].Status(); len(s.Members) != 2 {
			t.Errorf("c has not withdrawn: a has %+v", s)
		}
	})
}

// Node c gets 10 ms of processor in every 100 ms. Without that a write takes 40 ms.
func TestStarvedMemberOfARingDoesNotSetThePace(t *testing.T) {
	simulate(t, func(t *testing.T, c *cluster) {
		c.SetDelay(10 * ms)
		c.tune = linkAlong("ab bc cd de ea")
		c.form("abcde")
		c.starveToTheEnd("c", 10*ms, 100*ms)
		if puts, _ := c.load("a", 15*time.Second); puts[len(puts)/2] > round {
			t.Errorf("on a healthy node, want a median under %v: %v", round, puts)
		}
	})
}

// Each is the milliseconds for which a process runs, and those of the period.
var rhythms = [][2]int{
	{1, 20}, {2, 35}, {5, 45}, {20, 60}, {10, 70}, {10, 100}, {50, 100}, {30, 130}, {10, 200}, {100, 200},
	{100, 250}, {10, 300}, {200, 400}, {10, 500}, {300, 700}, {50, 1000},
}

func inEachRhythm(t *testing.T, test func(t *testing.T, c *cluster, part, period time.Duration)) {
	for _, r := range rhythms {
		part, period := time.Duration(r[0])*ms, time.Duration(r[1])*ms
		t.Run(fmt.Sprint(part, " in ", period), func(t *testing.T) {
			simulate(t, func(t *testing.T, c *cluster) {
				c.SetDelay(10 * ms)
				test(t, c, part, period)
			})
		})
	}
}

func TestStarvedMemberSetsThePaceInNoRhythm(t *testing.T) {
	inEachRhythm(t, func(t *testing.T, c *cluster, part, period time.Duration) {
		c.tune = linkAlong("ab bc cd de ea")
		c.form("abcde")
		c.starveToTheEnd("c", part, period)
		puts, _ := c.load("a", 15*time.Second)
		if t.Log(puts); puts[len(puts)/2] > round || puts.longest() > 3*time.Second {
			t.Errorf("on a healthy node, want no call over 3s and a median under %v", round)
		}
	})
}

func TestRestartedNodeCatchesUpFromAStarvedPeer(t *testing.T) {
	for _, names := range []string{"ac", "ca"} { // the lesser name opens the handshake
		restarted, starved := names[:1], names[1:]
		inEachRhythm(t, func(t *testing.T, c *cluster, part, period time.Duration) {
			c.disks = map[string]*disk{}
			c.tune = linkAlong("ac")
			c.form("ac")
			c.stop(restarted)
			c.put(starved, "k", "new")
			c.starveToTheEnd(starved, part, period)
			time.Sleep(5 * time.Second)
			c.start(restarted)
			ctx, cancel := contextFor(t, time.Minute)
			defer cancel()
			d, err := c.nodes[restarted].Get(ctx, "k")
			if mayWait := period > 3*round; string(d.Value) != "new" && (ctx.Err() == nil || !mayWait) {
				t.Errorf("%s read %q, %v", restarted, d.Value, err)
			}
		})
	}
}

// In the chain a-b-c-d, b and c return with much to fetch, and d is starved.
func TestStarvedMemberWithdrawsBehindNeighboursThatAreCatchingUp(t *testing.T) {
	simulate(t, func(t *testing.T, c *cluster) {
		c.SetDelay(10 * ms)
		c.tune = linkAlong("ab bc cd")
		c.form("abcd")
		c.stop("bc")
		c.fill("a", "bulk/", 2000, 1000)
		c.starveToTheEnd("d", 10*ms, 200*ms)
		c.start("bc")
		if puts, _ := c.load("a", 15*time.Second); puts.longest() > 3*time.Second || puts[len(puts)/2] > round {
			t.Errorf("on a healthy node, want no call over 3s and a median under %v: %v", round, puts)
		}
	})
}

func TestHiccupsDoNotMakeANodeWithdraw(t *testing.T) {
	for _, stall := range []time.Duration{30 * ms, 60 * ms, 150 * ms} {
		simulate(t, func(t *testing.T, c *cluster) {
			c.form("abc")
			c.starveToTheEnd("c", 2*stall, 3*stall)
			if c.load("a", 20*time.Second); c.nodes["a"].Stats().Drops > 0 {
				t.Errorf("with stalls of %v for a third of the time: %+v", stall, c.linkOf("a", "c"))
			}
		})
	}
}

func TestNodesThatAreEquallyStarvedStayTogether(t *testing.T) {
	inEachRhythm(t, func(t *testing.T, c *cluster, part, period time.Duration) {
		c.form("abc")
		awaitTurn, relieve := c.starve("c", part, period)
		c.mu.Lock()
		one := c.frozen
		c.frozen = func(string) time.Duration { return one("c") }
		c.mu.Unlock()
		time.Sleep(20*period + 10*time.Second)
		awaitTurn()
		relieve()
		time.Sleep(period + round)
		for name, n := range c.nodes {
			if s := n.Status(); n.Stats().Drops > 0 || len(s.Members) != 3 {
				t.Errorf("%s has %d drops, and %+v", name, n.Stats().Drops, s)
			}
		}
	})
}
