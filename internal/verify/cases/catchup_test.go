package cases

import (
	"maps"
	"strings"
	"testing"
	"time"

	"github.com/agreed/agreed/node"
	"github.com/agreed/agreed/transport"
)

// linkAlong lists as peers only the ends of those edges, such as "ab bc".
func linkAlong(edges string) func(*node.Config) {
	return func(cfg *node.Config) {
		for edge := range strings.FieldsSeq(edges) {
			if strings.Contains(edge, cfg.Name) {
				cfg.Peers = append(cfg.Peers, transport.Peer{Name: strings.Replace(edge, cfg.Name, "", 1)})
			}
		}
	}
}

// Node c returns after the tombstone's time, and loses power half a second
// later, before its disk has finished one Save.
func TestDeletedKeyStaysDeletedIfTheReturningMemberCrashesBeforeItSaves(t *testing.T) {
	simulate(t, func(t *testing.T, c *cluster) {
		c.disks = map[string]*disk{}
		c.tune = func(cfg *node.Config) { cfg.TombstoneTTL = 10 * time.Second }
		c.form("abc")
		c.put("a", "price", "3")
		c.get("c", "price")
		c.split("c")
		if _, err := c.nodes["a"].Delete(t.Context(), "price"); err != nil {
			t.Fatal(err)
		}
		time.Sleep(time.Minute)

		release := c.disks["c"].hang()
		defer release()
		atTheCrash := maps.Clone(c.disks["c"].records)
		c.Heal()
		c.await("c to return", func() bool { return len(c.nodes["a"].Status().Members) == 3 })
		time.Sleep(500 * ms)
		c.split("c")
		release()
		c.stop("c")
		c.disks["c"] = &disk{records: atTheCrash}

		c.start("c")
		c.heal("abc")
		time.Sleep(5 * round)
		if got := c.get("a", "price"); got != absent {
			t.Errorf("the deleted key came back as %s", got)
		}
	})
}

// As TestLargestValueCrossesANarrowLineInPieces, but the sender is not the
// neighbour of the narrow line.
func TestLargestValueCrossesANarrowLineInPiecesAtTheEndOfAChain(t *testing.T) {
	simulate(t, func(t *testing.T, c *cluster) {
		c.tune = linkAlong("ab bc")
		c.form("abc")
		c.stop("c")
		c.fill("a", "large/", 1, node.MaxValue)
		c.setPath(narrow("c", 256_000))
		c.start("c")
		if puts, _ := c.load("a", 30*time.Second); puts.longest() > 3*time.Second {
			t.Errorf("while c catches up, want no write over 3s on a: %v", puts)
		}
	})
}

// returnOnANarrowLine leaves c in the group, with 1 MB to fetch at 256 kbit/s.
// The leader is b.
func (c *cluster) returnOnANarrowLine() {
	c.disks = map[string]*disk{}
	c.form("abc")
	c.split("c")
	c.fill("a", "bulk/", 1000, 1000)
	c.setPath(narrow("c", 256_000))
	c.Heal()
	time.Sleep(3 * time.Second)
	if s := c.nodes["c"].Status(); s.Serving || len(s.Members) != 3 || s.Leader != "b" {
		c.t.Fatalf("c has %+v", s)
	}
}

func TestMemberThatIsCatchingUpIsNotMadeLeader(t *testing.T) {
	simulate(t, func(t *testing.T, c *cluster) {
		c.returnOnANarrowLine()
		c.stop("b")
		time.Sleep(5 * time.Second)
		if a, behind := c.nodes["a"].Status(), c.nodes["c"].Status(); a.Serving && a.Leader == "c" && !behind.Serving {
			t.Errorf("a serves, yet the leader is c, which says: %s", behind.Cause)
		}
	})
}

// Node b restarts on a fast line, and has missed one small write.
func TestRestartedNodeDoesNotWaitForAnotherToCatchUp(t *testing.T) {
	simulate(t, func(t *testing.T, c *cluster) {
		c.returnOnANarrowLine()
		c.stop("b")
		c.put("a", "k", "v")
		c.start("b")
		start := time.Now()
		if c.get("b", "k"); time.Since(start) > 5*time.Second {
			t.Errorf("b answered after %v", time.Since(start))
		}
	})
}
