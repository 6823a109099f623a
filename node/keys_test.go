package node_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/agreed/agreed/agreement"
	"github.com/agreed/agreed/node"
	"github.com/agreed/agreed/transport"
)

func TestOneProposalWinsAndEveryCallerGetsIt(t *testing.T) {
	inCluster(t, "abc", nil, func(t *testing.T, c *cluster) {
		var wg sync.WaitGroup
		var wins atomic.Int32
		versions := make([]node.Version, 9)
		for i := range versions {
			wg.Go(func() { // the same bytes, so only the id can tell who won
				d, won, err := c.nodes[letters("abc")[i%3]].Propose(t.Context(), "k", []byte("same"))
				if versions[i] = d.Version; err != nil {
					t.Error(err)
				} else if won {
					wins.Add(1)
				}
			})
		}
		wg.Wait()
		d, won, err := c.nodes["a"].Propose(t.Context(), "k", []byte("zzz"))
		if err != nil || won || string(d.Value) != "same" || d.Generation != 1 || wins.Load() != 1 {
			t.Fatalf("a late proposal got %+v, won %v, error %v, after %d wins", d, won, err, wins.Load())
		}
		for _, v := range versions {
			if v != d.Version {
				t.Errorf("a caller got version %s, want %s", v, d.Version)
			}
		}
	})
}

func TestConditionalWritesNeedThePresentVersion(t *testing.T) {
	inCluster(t, "ab", nil, func(t *testing.T, c *cluster) {
		ctx, b := t.Context(), c.nodes["b"]
		first := c.put("a", "k", "1")
		second, err := b.Replace(ctx, "k", []byte("2"), first.Version)
		if err != nil || second.Generation != 2 || second.Proposer != "b" {
			t.Fatalf("Replace = %+v, %v", second, err)
		}
		for _, stale := range []node.Version{first.Version, "", "junk", "0" + second.Version} {
			_, replaced := b.Replace(ctx, "k", []byte("3"), stale)
			_, deleted := b.DeleteVersion(ctx, "k", stale)
			if !errors.Is(replaced, node.ErrVersionMismatch) || !errors.Is(deleted, node.ErrVersionMismatch) {
				t.Errorf("over %q: Replace: %v; DeleteVersion: %v", stale, replaced, deleted)
			}
		}
		c.expect("ab", map[string]string{"k": "2"})

		gone, err := b.DeleteVersion(ctx, "k", second.Version)
		if err != nil || !gone.Deleted {
			t.Fatalf("DeleteVersion = %+v, %v", gone, err)
		}
		_, got := c.nodes["a"].Get(ctx, "k")
		_, deleted := b.Delete(ctx, "k")
		_, replaced := b.Replace(ctx, "k", nil, gone.Version)
		if !errors.Is(got, node.ErrNotFound) || !errors.Is(deleted, node.ErrNotFound) || !errors.Is(replaced, node.ErrVersionMismatch) {
			t.Errorf("after the deletion: Get: %v; Delete: %v; Replace: %v", got, deleted, replaced)
		}
		if d, won, err := b.Propose(ctx, "k", nil); !won || d.Generation != 4 {
			t.Errorf("a deleted key cannot be proposed anew: %+v, %v", d, err)
		}
	})
}

func TestCountingByReplaceLosesNothingUnderEveryAlgorithm(t *testing.T) {
	line := map[string]string{"a": "b", "b": "ac", "c": "bd", "d": "c"}
	for _, algorithm := range []agreement.Algorithm{agreement.Gap, agreement.Fast, agreement.SM, agreement.LM, agreement.ES} {
		tune := func(cfg *node.Config) {
			cfg.Algorithm, cfg.Bound = algorithm, 3
			for _, peer := range letters(line[cfg.Name]) {
				cfg.Peers = append(cfg.Peers, transport.Peer{Name: peer})
			}
		}
		t.Run(algorithm.String(), func(t *testing.T) {
			inCluster(t, "abcd", tune, func(t *testing.T, c *cluster) {
				c.put("a", "count", "0")
				var wg sync.WaitGroup
				for _, n := range c.nodes {
					wg.Go(func() { count(t, n, 5) })
				}
				wg.Wait()
				c.expect("abcd", map[string]string{"count": "20"})
			})
		})
	}
}

func count(t *testing.T, n *node.Node, times int) {
	for times > 0 {
		d, _ := n.Get(t.Context(), "count")
		sum, _ := strconv.Atoi(string(d.Value))
		switch _, err := n.Replace(t.Context(), "count", []byte(strconv.Itoa(sum+1)), d.Version); {
		case err == nil:
			times--
		case !errors.Is(err, node.ErrVersionMismatch):
			t.Error(err)
			return
		}
	}
}

func TestASmallValueIsNotStarvedByGreaterOnes(t *testing.T) {
	inCluster(t, "abc", nil, func(t *testing.T, c *cluster) {
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		var wg sync.WaitGroup
		for _, name := range letters("bbcc") {
			wg.Go(func() {
				for ctx.Err() == nil {
					_, _ = c.nodes[name].Put(ctx, "hot", []byte("zzz"))
				}
			})
		}
		if _, err := c.nodes["a"].Put(ctx, "hot", []byte("aaa")); err != nil {
			t.Error(err)
		}
		cancel()
		wg.Wait()
	})
}

func TestAWriteOnAMeshTakesOneRoundTripAndFewPackets(t *testing.T) {
	const writes = 20
	for name, row := range map[string]struct {
		delay, lag  time.Duration // lag is how much later the other nodes decide
		least, most uint64        // packets; final frames may share those of the next run
	}{
		"long links: one each way":          {time.Millisecond, 0, 5 * 4, 5 * 4},
		"short links: by way of the writer": {100 * time.Microsecond, 100 * time.Microsecond, 2 * 4, 3 * 4},
	} {
		t.Run(name, func(t *testing.T) {
			inCluster(t, "abcde", nil, func(t *testing.T, c *cluster) {
				packets := func() (sum uint64) {
					synctest.Wait()
					for _, n := range c.nodes {
						sum += n.Stats().PacketsSent
					}
					return sum
				}
				c.SetDelay(row.delay)
				time.Sleep(time.Second)
				c.put("a", "warm", "up")
				before, start := packets(), time.Now()
				for i := range writes {
					c.put("a", "k", fmt.Sprint(i))
				}
				took, sent := time.Since(start), packets()-before
				if took != writes*2*row.delay || sent < writes*row.least || sent > writes*row.most {
					t.Errorf("%d writes took %v and %d packets", writes, took, sent)
				}
				if d, err := c.nodes["e"].Get(t.Context(), "k"); string(d.Value) != fmt.Sprint(writes-1) || time.Since(start) != took+row.lag {
					t.Errorf("another node reads %q after %v, error %v", d.Value, time.Since(start)-took, err)
				}
			})
		})
	}
}

func TestWaitingWritesShareARun(t *testing.T) {
	inCluster(t, "abc", nil, func(t *testing.T, c *cluster) {
		before := c.nodes["a"].Stats().Runs
		c.fill("a", 1000)
		if s := c.nodes["a"].Stats(); s.Keys != 1000 || s.Runs-before > 3 {
			t.Errorf("%d keys took %d runs", s.Keys, s.Runs-before)
		}
	})
}

func TestListIsSortedAndKeepsToItsPrefix(t *testing.T) {
	inCluster(t, "a", nil, func(t *testing.T, c *cluster) {
		for _, key := range []string{"p/b", "q", "p/a", "p", "p/gone"} {
			c.put("a", key, "v")
		}
		_, _ = c.nodes["a"].Delete(t.Context(), "p/gone")
		got, err := c.nodes["a"].List(t.Context(), "p/")
		if err != nil || len(got) != 2 || got[0].Key != "p/a" || got[1].Key != "p/b" {
			t.Errorf("List = %+v, %v", got, err)
		}
	})
}

func TestLimitsAreExact(t *testing.T) {
	inCluster(t, "ab", nil, func(t *testing.T, c *cluster) {
		key, value := strings.Repeat("k", node.MaxKey), strings.Repeat("v", node.MaxValue)
		c.put("a", key, value)
		if d, err := c.nodes["b"].Get(t.Context(), key); err != nil || string(d.Value) != value {
			t.Errorf("the largest value came back as %d bytes, error %v", len(d.Value), err)
		}
		for _, bad := range []struct {
			key, value string
			ttl        time.Duration
			want       error
		}{
			{key + "k", "", 0, node.ErrTooLarge},
			{"k", value + "v", 0, node.ErrTooLarge},
			{"", "", 0, node.ErrInvalid},
			{"\xff", "", 0, node.ErrInvalid},
			{"k", "", -1, node.ErrInvalid},
			{"k", "", 1<<63 - 1, node.ErrInvalid},
		} {
			if _, err := c.nodes["a"].Put(t.Context(), bad.key, []byte(bad.value), node.WithTTL(bad.ttl)); !errors.Is(err, bad.want) {
				t.Errorf("key %.10q, %d bytes, ttl %v: error is %v, want %v", bad.key, len(bad.value), bad.ttl, err, bad.want)
			}
		}
	})
}

func TestCallersBytesCannotChangeTheState(t *testing.T) {
	inCluster(t, "a", nil, func(t *testing.T, c *cluster) {
		a, value := c.nodes["a"], []byte("safe")
		put, _ := a.Put(t.Context(), "k", value)
		got, _ := a.Get(t.Context(), "k")
		listed, _ := a.List(t.Context(), "")
		group, _ := a.Group(t.Context())
		for _, b := range [][]byte{value, put.Value, got.Value, listed[0].Value} {
			copy(b, bytes.Repeat([]byte("x"), 4))
		}
		group.Members[0], a.Status().Members[0] = "x", "x"
		c.expect("a", map[string]string{"k": "safe"})
		c.awaitGroup("a")
	})
}

func TestAKeyExpiresOnTimeEvenIfItsWriterIsGone(t *testing.T) {
	inCluster(t, "abc", nil, func(t *testing.T, c *cluster) {
		events := c.watch("b", "")
		c.put("a", "lease", "v", node.WithTTL(10*time.Second))
		c.put("a", "renewed", "v", node.WithTTL(10*time.Second))
		c.put("a", "renewed", "w")
		_ = c.nodes["a"].Close()
		time.Sleep(9900 * time.Millisecond)
		c.expect("bc", map[string]string{"lease": "v", "renewed": "w"})
		time.Sleep(round)
		c.expect("bc", map[string]string{"renewed": "w"})
		expectEvents(t, events(), "synced =", "written lease=v", "written renewed=v", "written renewed=w", "deleted lease=")
	})
}

func TestTombstonesArePurgedAndGenerationsStillRise(t *testing.T) {
	tune := func(cfg *node.Config) { cfg.TombstoneTTL = 5 * time.Second }
	inCluster(t, "ab", tune, func(t *testing.T, c *cluster) {
		c.put("a", "k", "v")
		_, _ = c.nodes["a"].Delete(t.Context(), "k")
		purged := c.await("the purge", func() bool { return c.nodes["a"].Stats().Tombstones+c.nodes["b"].Stats().Tombstones == 0 })
		if purged < 4900*time.Millisecond {
			t.Errorf("purged after %v", purged)
		}
		c.start("c")
		c.awaitGroup("abc")
		if d := c.put("c", "k", "again"); d.Generation != 3 {
			t.Errorf("generation is %d, want 3", d.Generation)
		}
	})
}
