package node_test

import (
	"fmt"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/agreed/agreed/node"
)

func TestEachSideOfASilentSplitDecidesWithinTwoRounds(t *testing.T) {
	for _, sides := range [][]string{{"abc", "de"}, {"abcd", "e"}, {"ab", "cd", "e"}, {"a", "b", "c", "d", "e"}} {
		t.Run(fmt.Sprint(sides), func(t *testing.T) {
			inCluster(t, "abcde", nil, func(t *testing.T, c *cluster) {
				c.split(sides...)
				start := time.Now()
				var wg sync.WaitGroup
				for _, side := range sides {
					wg.Go(func() { c.put(side[:1], "side", side) })
				}
				wg.Wait()
				if took := time.Since(start); took > 2*round {
					t.Errorf("took %v", took)
				}
				for _, side := range sides {
					c.expect(side, map[string]string{"side": side})
					c.awaitGroup(side)
				}
			})
		})
	}
}

func TestHealingKeepsTheLargerSideAndReportsWhatLost(t *testing.T) {
	for _, lasting := range []time.Duration{time.Second, 20 * time.Minute} {
		t.Run(lasting.String(), func(t *testing.T) {
			inCluster(t, "abc", nil, func(t *testing.T, c *cluster) {
				c.put("a", "deleted", "old")
				c.put("a", "later", "old")
				c.split("ab", "c")
				c.put("a", "both", "a lesser value")
				c.put("a", "large", "only")
				c.put("a", "later", "once")
				c.put("c", "both", "z greater value")
				c.put("c", "small", "only")
				c.put("c", "later", "once")
				c.put("c", "later", "twice")
				_, _ = c.nodes["c"].Delete(t.Context(), "deleted")
				onA, onC := c.watch("a", ""), c.watch("c", "")
				onA()
				onC()
				time.Sleep(lasting)

				c.Heal()
				time.Sleep(3 * round)
				start := time.Now()
				c.expect("abc", map[string]string{"both": "a lesser value", "large": "only", "small": "only", "later": "twice"})
				if waited := time.Since(start); waited > 0 {
					t.Errorf("reads waited %v longer", waited)
				}
				expectEvents(t, slices.Sorted(slices.Values(onA())),
					"contested both=a lesser value", "contested later=twice", "deleted deleted=", "displaced later=once", "written later=twice", "written small=only")
				expectEvents(t, slices.Sorted(slices.Values(onC())),
					"contested both=a lesser value", "contested later=twice", "displaced both=z greater value", "written both=a lesser value", "written large=only")
				recent := c.nodes["c"].RecentlyDisplaced()
				if len(recent) != 1 || recent[0].Lost.Proposer != "c" || recent[0].Kept.Proposer != "a" || c.nodes["c"].Stats().Displaced != 1 {
					t.Errorf("recently displaced: %+v", recent)
				}
			})
		})
	}
}

func TestAKeyThatExpiresOnBothSidesDisplacesNothing(t *testing.T) {
	inCluster(t, "abc", nil, func(t *testing.T, c *cluster) {
		c.put("a", "lease", "v", node.WithTTL(2*time.Second))
		c.split("ab", "c")
		time.Sleep(3 * time.Second)
		c.Heal()
		c.awaitGroup("abc")
		c.expect("abc", map[string]string{})
		for name, n := range c.nodes {
			if d := n.Stats().Displaced; d != 0 {
				t.Errorf("%s displaced %d", name, d)
			}
		}
	})
}

func TestAnIdleClusterSendsOnlyHeartbeats(t *testing.T) {
	inCluster(t, "abcde", nil, func(t *testing.T, c *cluster) {
		c.put("a", "k", "v")
		time.Sleep(time.Second)
		before := c.nodes["c"].Stats()
		const rounds = 100
		time.Sleep(rounds * round)
		after := c.nodes["c"].Stats()
		// Three heartbeats a round on each of four links, and one call for newcomers.
		if sent := after.PacketsSent - before.PacketsSent; after.Runs != before.Runs || sent > rounds*(3*4+1)+5 {
			t.Errorf("%d runs and %d packets in %d rounds", after.Runs-before.Runs, sent, rounds)
		}
	})
}

func TestAnEmptyNodeCatchesUpWhileTheOthersWrite(t *testing.T) {
	const keys = 100_000
	inCluster(t, "a", nil, func(t *testing.T, c *cluster) {
		c.fill("a", keys)
		c.start("b")
		c.awaitGroup("ab")

		empty := c.start("c")
		during, longest := 0, time.Duration(0)
		for i := 0; !empty.Status().Serving; i++ {
			start := time.Now()
			c.put("b", fmt.Sprint("fill/", i%50), "changed")
			longest = max(longest, time.Since(start))
			if n := empty.Stats().Keys; n > 0 && n < keys {
				during++
			}
		}
		if during < 10 || longest > round {
			t.Errorf("%d writes were made while it caught up, and the longest took %v", during, longest)
		}
		for name, n := range c.nodes {
			if s := n.Stats(); s.Keys != keys || s.Displaced != 0 {
				t.Errorf("%s has %d keys, and displaced %d", name, s.Keys, s.Displaced)
			}
		}

		// With so many keys in place, the cost of healing follows the difference.
		c.split("ab", "c")
		for i := range 5 {
			c.put("a", fmt.Sprint("large/", i), "v")
			c.put("c", fmt.Sprint("small/", i), "v")
		}
		c.awaitGroup("ab")
		before := empty.Stats().BytesReceived
		c.Heal()
		c.awaitGroup("abc")
		if s := empty.Stats(); s.Keys != keys+10 || s.BytesReceived-before > 64<<10 {
			t.Errorf("it has %d keys after receiving %d bytes", s.Keys, s.BytesReceived-before)
		}
	})
}
