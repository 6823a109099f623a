package node_test

import (
	"errors"
	"testing"
	"time"

	"github.com/agreed/agreed/node"
)

func TestAWriteHasItsNodesPolicyUnlessItGivesOne(t *testing.T) {
	inCluster(t, "abc", func(cfg *node.Config) { cfg.Prefer = node.Latest }, func(_ *testing.T, c *cluster) {
		c.split("ab", "c")
		for _, side := range [][2]string{{"a", "early"}, {"c", "late"}} {
			c.put(side[0], "default", side[1], node.WriteOption{})
			c.put(side[0], "earliest", side[1], node.WithPrefer(node.Earliest))
			c.put(side[0], "most written", side[1], node.WithPrefer(node.MostWritten))
			time.Sleep(time.Second)
		}
		c.put("a", "mixed", "early", node.WithPrefer(node.Earliest))
		c.put("c", "mixed", "once")
		c.put("c", "mixed", "twice")
		c.rejoin("abc")
		c.expectConflicts("abc", "default: late > early", "earliest: early > late", "mixed: twice > early", "most written: early > late")
	})
}

func TestAWriteHasItsNodesRankUnlessItGivesOne(t *testing.T) {
	ranks := map[string]int{"c": 5}
	inCluster(t, "abc", func(cfg *node.Config) { cfg.Rank = ranks[cfg.Name] }, func(_ *testing.T, c *cluster) {
		c.split("ab", "c")
		c.put("a", "default", "large")
		c.put("c", "default", "small")
		c.put("a", "lowered", "large")
		c.put("c", "lowered", "small", node.WithRank(0))
		c.put("a", "raised", "large", node.WithRank(6))
		c.put("c", "raised", "small")
		c.rejoin("abc")
		c.expectConflicts("abc", "default: small > large", "lowered: large > small", "raised: large > small")
	})
}

func TestAnUnknownPolicyIsRefused(t *testing.T) {
	inCluster(t, "a", nil, func(t *testing.T, c *cluster) {
		n, bad := c.nodes["a"], node.LargerSide+1
		_, put := n.Put(t.Context(), "k", nil, node.WithPrefer(bad))
		_, _, propose := n.Propose(t.Context(), "k", nil, node.WithPrefer(bad))
		_, update := n.Update(t.Context(), "k", func(node.Decision, bool) ([]byte, error) { return nil, nil }, node.WithPrefer(bad))
		for _, err := range []error{put, propose, update} {
			if !errors.Is(err, node.ErrInvalid) {
				t.Errorf("got %v", err)
			}
		}
		if bad.String() != "Policy(4)" {
			t.Errorf("it prints as %v", bad)
		}
		c.expect("a", map[string]string{})
	})
}

// MostWritten, the policy of both nodes, would let b's two writes win each time.
func TestADeletionHasThePolicyOfWhatItDeletes(t *testing.T) {
	inCluster(t, "ab", nil, func(_ *testing.T, c *cluster) {
		latest, earliest := node.WithPrefer(node.Latest), node.WithPrefer(node.Earliest)
		c.put("a", "latest", "shared", latest)
		c.put("a", "earliest", "shared", earliest)
		c.put("a", "plain", "shared")
		c.split("a", "b")
		c.delete("a", "earliest")
		for _, value := range []string{"once", "twice"} {
			c.put("b", "latest", value, latest)
			c.put("b", "earliest", value, earliest)
			c.put("b", "plain", value)
		}
		time.Sleep(time.Second)
		c.delete("a", "latest")
		c.delete("a", "plain")
		c.rejoin("ab")
		c.expectConflicts("ab", "earliest: deleted > twice", "latest: deleted > twice", "plain: twice > deleted")
	})
}
