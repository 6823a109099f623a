package cases

import (
	"errors"
	"testing"
	"time"

	"github.com/agreed/agreed/node"
	"github.com/agreed/agreed/transport"
)

// pauseTwice lets a process that starts now run, and pause, for those times in turn.
func (c *cluster) pauseTwice(name string, times [4]time.Duration) (end time.Duration) {
	start := time.Now()
	c.mu.Lock()
	defer c.mu.Unlock()
	c.frozen = func(who string) time.Duration {
		left := -time.Since(start)
		for i, length := range times {
			if left += length; left > 0 && who == name {
				return left * time.Duration(i%2)
			}
		}
		return 0
	}
	return times[0] + times[1] + times[2] + times[3]
}

// An empty node is paused twice as it joins, and packets queue meanwhile.
func TestNodeThatIsPausedAsItJoinsServesNoEmptyState(t *testing.T) {
	for _, listed := range []bool{false, true} {
		for first := 5 * ms; first <= 65*ms; first += 10 * ms {
			for _, pauses := range [][2]time.Duration{{275 * ms, time.Second}, {900 * ms, 1500 * ms}} {
				simulate(t, func(t *testing.T, c *cluster) {
					if c.SetDelay(10 * ms); listed {
						c.tune = func(cfg *node.Config) { listPeers(cfg, "abc") }
					}
					c.form("ab")
					c.put("a", "k", "v")
					end := c.pauseTwice("c", [4]time.Duration{first, pauses[0], 5 * ms, pauses[1]})
					c.start("c")
					time.Sleep(end)
					if got := c.get("c", "k"); got != "v" {
						t.Errorf("listed %v, first run %v, pauses %v: c read %s", listed, first, pauses, got)
					}
				})
			}
		}
	}
}

// The copy starts before its network, and serves alone for a minute.
func TestTheYoungerOfTwoNodesWithOneNameStops(t *testing.T) {
	simulate(t, func(t *testing.T, c *cluster) {
		c.form("abc")
		time.Sleep(10 * time.Second)
		late := &lateTransport{Transport: c.Transport(), from: time.Now().Add(time.Minute)}
		second, err := node.Start(node.Config{Name: "c", Transport: late})
		if err != nil {
			t.Fatal(err)
		}
		defer func() { _ = second.Close() }()
		if time.Sleep(59 * time.Second); !second.Status().Serving {
			t.Fatal("the copy does not serve alone")
		}
		c.await("the copy to stop", func() bool { return second.Err() != nil })
		if !errors.Is(second.Err(), node.ErrNameTaken) || c.nodes["c"].Err() != nil {
			t.Errorf("the copy stopped with %v, and the first with %v", second.Err(), c.nodes["c"].Err())
		}
		c.awaitGroup("abc")
	})
}

// A lateTransport passes no packet before a time.
type lateTransport struct {
	transport.Transport
	from time.Time
}

func (l *lateTransport) Open(cluster, name string, receive func([]transport.Packet)) error {
	return l.Transport.Open(cluster, name, func(packets []transport.Packet) {
		if time.Now().After(l.from) {
			receive(packets)
		}
	})
}

func (l *lateTransport) Send(packets []transport.Packet) error {
	if time.Now().Before(l.from) {
		return nil
	}
	return l.Transport.Send(packets)
}

// Node b has priority, restarts before its network is up, and leads alone for a moment.
func TestTheLeaderOfAPairIsNotUnseatedByARestart(t *testing.T) {
	simulate(t, func(t *testing.T, c *cluster) {
		c.tune = func(cfg *node.Config) { cfg.Priority = int(cfg.Name[0]) }
		c.form("ab")
		if leader := c.nodes["a"].Status().Leader; leader != "b" {
			t.Fatalf("at first the leader is %q", leader)
		}
		c.stop("b")
		c.Partition([]string{"b"})
		c.form("b")
		c.heal("ab")
		if leader := c.nodes["b"].Status().Leader; leader != "a" {
			t.Errorf("the leader is %q", leader)
		}
	})
}

// Node c has a disk and the default round, at the far end of a path of 3 s.
func TestRestartedNodeRemembersThatItsPathIsSlow(t *testing.T) {
	simulate(t, func(t *testing.T, c *cluster) {
		c.disks = map[string]*disk{}
		c.setPath(far("c", 3*time.Second))
		c.form("abc")
		c.put("a", "k", "old")
		c.stop("c")
		c.put("a", "k", "new")
		time.Sleep(time.Hour)
		c.start("c")
		if got := c.get("c", "k"); got != "new" {
			t.Errorf("c read %q", got)
		}
	})
}

func TestExpectCountsForNothingOnceTheStoreHasServed(t *testing.T) {
	simulate(t, func(t *testing.T, c *cluster) {
		c.disks = map[string]*disk{}
		c.tune = func(cfg *node.Config) { cfg.Expect = 3 }
		c.start("ab")
		time.Sleep(time.Minute)
		c.stop("a") // a store that was only opened has not served
		c.start("a")
		time.Sleep(time.Minute)
		if s := c.nodes["a"].Status(); s.Serving || s.Cause == "" {
			t.Fatalf("with two of three: %+v", s)
		}
		c.start("c")
		c.awaitGroup("abc")
		c.stop("abc")
		c.form("a")
		c.start("d") // it joins a node that serves
		c.awaitGroup("ad")
	})
}

// Two nodes come back together with one old state, and are more than the node that stayed.
func TestNodesThatRestartDoNotOutvoteTheOneThatStayed(t *testing.T) {
	simulate(t, func(t *testing.T, c *cluster) {
		c.disks = map[string]*disk{}
		c.form("abc")
		c.put("a", "k", "old")
		time.Sleep(round)
		c.stop("bc")
		c.fill("a", "k/", 2000, 100)
		c.start("bc")
		if held := c.countKeys("b", "k/"); held != 2000 {
			t.Errorf("b found %d keys", held)
		}
	})
}
