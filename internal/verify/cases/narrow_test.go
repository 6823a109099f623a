package cases

import (
	"slices"
	"testing"
	"time"

	"github.com/agreed/agreed/node"
)

// The load lasts for as long as the transfer: 5 MB take 160 s at the line's full rate.
func TestFetchingFiveMegabytesOverANarrowLineDoesNotHoldUpTheRest(t *testing.T) {
	simulate(t, func(t *testing.T, c *cluster) {
		const keys = 5000
		c.form("abc")
		c.stop("c")
		c.fill("a", "bulk/", keys, 1000)
		c.setPath(narrow("c", 256_000))
		c.start("c")
		start := time.Now()
		var calls waits
		for !c.nodes["c"].Status().Serving && time.Since(start) < 10*time.Minute {
			puts, gets := c.load("a", 10*time.Second)
			calls = slices.Concat(calls, puts, gets)
		}
		slices.Sort(calls)
		t.Logf("it took %v; on a: %v", time.Since(start).Round(time.Second), calls)
		if calls[(len(calls)-1)*99/100] > 1500*ms {
			t.Errorf("while c catches up, want a p99 under 1.5s on a: %v", calls)
		}
		if !c.nodes["c"].Status().Serving || c.countKeys("c", "bulk/") != keys {
			t.Error("c has not caught up")
		}
	})
}

// The value takes 16 s to cross, and the line is up for 4 s at a time.
func TestALargeValueResumesAfterEachBreak(t *testing.T) {
	simulate(t, func(t *testing.T, c *cluster) {
		c.form("abc")
		c.split("c")
		c.fill("a", "large/", 1, node.MaxValue)
		c.setPath(narrow("c", 256_000))
		for range 10 {
			c.Heal()
			time.Sleep(4 * time.Second)
			c.split("c")
			time.Sleep(2 * time.Second)
		}
		if held := len(c.get("c", "large/0")); held != node.MaxValue {
			t.Errorf("c holds %d bytes", held)
		}
	})
}

func (c *cluster) linkOf(name, peer string) node.Link {
	links := c.nodes[name].Status().Links
	if i := slices.IndexFunc(links, func(l node.Link) bool { return l.Peer == peer }); i >= 0 {
		return links[i]
	}
	return node.Link{}
}

func TestTheStatusNamesTheMemberThatRunsWaitFor(t *testing.T) {
	simulate(t, func(t *testing.T, c *cluster) {
		c.form("abcd")
		c.load("a", 5*time.Second)
		if slowest := c.nodes["a"].Status().Slowest; slowest != "" {
			t.Errorf("among equals, %s stands out", slowest)
		}
		c.setPath(far("c", 80*ms))
		c.load("a", 5*time.Second)
		for _, name := range letters("abd") {
			if slowest := c.nodes[name].Status().Slowest; slowest != "c" {
				t.Errorf("%s names %q", name, slowest)
			}
		}
	})
}

func TestAStarvedMemberIsNamedAndComesBack(t *testing.T) {
	simulate(t, func(t *testing.T, c *cluster) {
		c.SetDelay(10 * ms)
		c.form("abc")
		awaitTurn, relieve := c.starve("c", 10*ms, 200*ms)
		puts, gets := c.load("a", 30*time.Second)
		t.Logf("puts: %v\ngets: %v", puts, gets)
		if s, l := c.nodes["a"].Status(), c.linkOf("a", "c"); s.Slowest != "c" || l.Up || l.Fault != "starved" || c.nodes["a"].Stats().Drops == 0 {
			t.Errorf("a has %+v", s)
		}
		awaitTurn()
		if s := c.nodes["c"].Status(); s.Serving || s.Leader != "" || s.Cause != "it is short of processor time" {
			t.Errorf("c has %+v", s)
		}
		relieve()
		if took := c.awaitGroup("abc"); took > 15*round {
			t.Errorf("it came back after %v", took)
		}
	})
}

func TestAStuckLinkIsNamedAtBothEndsAndComesBack(t *testing.T) {
	simulate(t, func(_ *testing.T, c *cluster) {
		c.form("abc")
		c.setPath(func(from, to string, size int) (time.Duration, bool) {
			return 0, from == "a" && to == "c" && size > 500
		})
		for range 3 {
			c.await("the link", func() bool { return c.linkOf("a", "c").Up })
			c.fill("a", "k", 1, 2000)
			time.Sleep(10 * round)
		}
		c.await("the link", func() bool { return c.linkOf("a", "c").Up })
		c.fill("a", "k", 1, 2000)
		c.await("both ends", func() bool { return c.linkOf("a", "c").Fault == "stuck" && c.linkOf("c", "a").Fault == "stuck" })
		c.setPath(nil)
		c.await("the link", func() bool { return c.linkOf("a", "c").Up })
	})
}
