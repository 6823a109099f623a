package node_test

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/hashicorp/go-hclog"

	"github.com/agreed/agreed/node"
	"github.com/agreed/agreed/transport"
)

func TestIndirectPathsKeepOneGroupAndItsLeader(t *testing.T) {
	for name, cuts := range map[string]string{
		"one link is cut":                   "ae",
		"two groups meet at one node":       "ad ae bd be",
		"only one node's links are left":    "bc bd be cd ce de",
		"the leader is at the end of a row": "ac ad ae bd be ce",
	} {
		t.Run(name, func(t *testing.T) {
			inCluster(t, "abcde", nil, func(t *testing.T, c *cluster) {
				groups := c.watchGroup("b")
				for cut := range strings.FieldsSeq(cuts) {
					c.Cut(cut[:1], cut[1:])
				}
				c.put("b", "k", "during")
				time.Sleep(time.Second)
				c.put("e", "k", "after")
				c.expect("abcde", map[string]string{"k": "after"})
				c.expectLeader("abcde", "e")
				expectEvents(t, groups(), "abcde led by e")
			})
		})
	}
}

func TestAOneWayLinkIsDownAtBothEndsAndRoutedAround(t *testing.T) {
	inCluster(t, "abc", nil, func(t *testing.T, c *cluster) {
		c.CutOneWay("a", "b")
		time.Sleep(time.Second)
		c.put("a", "k", "v")
		c.expect("abc", map[string]string{"k": "v"})
		for _, name := range letters("ab") {
			links := c.nodes[name].Status().Links
			if len(links) != 2 || links[0].Up || links[0].Cause == "" || !links[1].Up || links[1].RTT.Round(10*time.Microsecond) != 2*time.Millisecond {
				t.Errorf("%s's links are %+v", name, links)
			}
		}
	})
}

func TestTheLeaderStaysUntilItGoes(t *testing.T) {
	tune := func(cfg *node.Config) {
		cfg.Priority = map[string]int{"a": 1, "z": 9}[cfg.Name]
		cfg.DeclineLead = cfg.Name == "c"
	}
	inCluster(t, "abc", tune, func(t *testing.T, c *cluster) {
		groups := c.watchGroup("c")
		c.start("z")
		c.awaitGroup("abcz")
		for _, name := range letters("azb") {
			_ = c.nodes[name].Close()
			time.Sleep(round / 10) // it said goodbye, so nobody waits a round
		}
		expectEvents(t, groups(), "abc led by a", "abcz led by a", "bcz led by z", "bc led by b", "c led by ")
		if links := c.nodes["c"].Status().Links; len(links) != 0 {
			t.Errorf("nodes that left still have links: %+v", links)
		}
	})
}

func TestTheLargerSidesLeaderOutlastsASplit(t *testing.T) {
	inCluster(t, "abc", nil, func(_ *testing.T, c *cluster) {
		c.split("ab", "c")
		c.awaitGroup("ab")
		c.expectLeader("ab", "b")
		c.expectLeader("c", "c")
		c.Heal()
		c.awaitGroup("abc")
		c.expectLeader("abc", "b")
	})
}

func TestAFlappingLinkStopsNobodyAndFloodsNoLog(t *testing.T) {
	var log bytes.Buffer
	tune := func(cfg *node.Config) {
		if cfg.Name == "a" {
			cfg.Logger = hclog.New(&hclog.LoggerOptions{Output: &log})
		}
	}
	inCluster(t, "abc", tune, func(t *testing.T, c *cluster) {
		for i := range 100 {
			c.Cut("a", "b")
			start := time.Now()
			if c.put("c", "k", fmt.Sprint(i)); time.Since(start) > 2*round {
				t.Errorf("a write took %v", time.Since(start))
			}
			time.Sleep(100 * time.Millisecond)
			c.Heal()
			time.Sleep(300 * time.Millisecond)
		}
		c.expect("abc", map[string]string{"k": "99"})
		_ = c.nodes["a"].Close()
	})
	if text := log.String(); strings.Count(text, "\n") > 30 || strings.Count(text, "group changed") != 1 {
		t.Errorf("the log is:\n%s", text)
	}
}

func TestANewcomerWithALiveNodesNameStopsAndSaysWhy(t *testing.T) {
	inCluster(t, "ab", nil, func(t *testing.T, c *cluster) {
		groups, holder := c.watchGroup("b"), c.nodes["a"]
		newcomer := c.start("a")
		_, err := newcomer.Get(t.Context(), "k")
		<-newcomer.Done()
		if !errors.Is(err, node.ErrClosed) || !errors.Is(err, node.ErrNameTaken) || !errors.Is(newcomer.Err(), node.ErrNameTaken) {
			t.Errorf("Get: %v; Err: %v", err, newcomer.Err())
		}
		time.Sleep(time.Second)
		expectEvents(t, groups(), "ab led by b")
		if !holder.Status().Serving {
			t.Error("the holder was disturbed")
		}
	})
}

func TestANodeServesOnceItHasFoundWhoeverThereIs(t *testing.T) {
	exact := func(cfg *node.Config) { cfg.Peers = []transport.Peer{{Name: "a"}, {Name: "b"}} }
	inCluster(t, "", exact, func(t *testing.T, c *cluster) {
		c.start("a")
		c.start("b")
		if took := c.awaitGroup("ab"); took > round {
			t.Errorf("with every listed peer there, it took %v", took)
		}
		_ = c.nodes["b"].Close()
		c.Cut("a", "b")
		c.start("b")
		if took := c.awaitGroup("b"); took < 2*time.Second || took > 2*time.Second+round {
			t.Errorf("with no answer, it took %v", took)
		}
	})
}

func TestNewNodesThatFindEachOtherWaitOnlyBrieflyForMore(t *testing.T) {
	inCluster(t, "", nil, func(t *testing.T, c *cluster) {
		c.start("a")
		c.start("b")
		if took := c.awaitGroup("ab"); took < 2*round || took > 3*round {
			t.Errorf("took %v", took)
		}
	})
}

func TestKeysAndPeersChangeWhileNodesRun(t *testing.T) {
	old, next := transport.NewKey(), transport.NewKey()
	inCluster(t, "abc", func(cfg *node.Config) { cfg.Keys = []transport.Key{old} }, func(t *testing.T, c *cluster) {
		groups := c.watchGroup("a")
		for _, keys := range [][]transport.Key{{old, next}, {next, old}, {next}} {
			for _, n := range c.nodes {
				if err := n.SetKeys(keys); err != nil {
					t.Fatal(err)
				}
				time.Sleep(time.Second)
			}
		}
		if err := c.nodes["c"].SetPeers([]transport.Peer{{Name: "b"}}, nil); err != nil {
			t.Fatal(err)
		}
		outsider := c.start("d") // has the old key
		c.awaitGroup("d")
		expectEvents(t, groups(), "abc led by c")
		if links := c.nodes["c"].Status().Links; !slices.EqualFunc(links, []string{"b"}, func(l node.Link, peer string) bool { return l.Up && l.Peer == peer }) {
			t.Errorf("c's links are %+v", links)
		}
		if err := outsider.SetKeys([]transport.Key{{}}); !errors.Is(err, transport.ErrConfig) {
			t.Errorf("a key of zeros: %v", err)
		}
	})
}
