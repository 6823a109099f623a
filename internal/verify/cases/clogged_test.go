package cases

import (
	"fmt"
	"slices"
	"testing"
	"time"
)

// stream gives one node a line of that many bits a second each way, which queues
// without limit and loses nothing, as TCP does. Nothing crosses before from.
func stream(name string, bits int, from time.Time) path {
	const framing = 80 // bytes that NATS adds to a packet
	free := map[bool]time.Time{false: from, true: from}
	return func(sender, to string, size int) (time.Duration, bool) {
		if sender != name && to != name {
			return 0, false
		}
		delay := max(0, time.Until(free[to == name])) + time.Duration((size+framing)*8)*time.Second/time.Duration(bits)
		free[to == name] = time.Now().Add(delay)
		return delay, false
	}
}

// All that was sent to b while it was paused is still on its way when it wakes.
func TestNodeThatWakesBehindACloggedStreamDoesNotHoldUpTheRest(t *testing.T) {
	for _, pause := range []time.Duration{3 * time.Second, 16 * time.Second, time.Minute, 5 * time.Minute} {
		t.Run(fmt.Sprint(pause), func(t *testing.T) {
			simulate(t, func(t *testing.T, c *cluster) {
				c.form("abcde")
				c.setPath(stream("b", 256_000, time.Now().Add(pause)))
				_, relieve := c.starve("b", 0, pause)
				time.Sleep(pause - ms)
				relieve()
				puts, gets := c.load("a", 10*time.Second+pause/2)
				calls := slices.Concat(puts, gets)
				slices.Sort(calls)
				if t.Log(calls); calls.longest() > 1500*ms {
					t.Error("on a healthy node, want no call over 1.5s")
				}
				if s := c.nodes["b"].Status(); !s.Serving || len(s.Members) != 5 {
					t.Errorf("b has %+v", s)
				}
			})
		})
	}
}

func TestNodeOnANarrowLineBlamesNoPeer(t *testing.T) {
	simulate(t, func(t *testing.T, c *cluster) {
		c.form("abcd")
		c.stop("c")
		c.fill("a", "bulk/", 500, 1000)
		c.setPath(narrow("c", 256_000))
		c.start("c")
		for range 300 {
			c.put("a", "k", "v")
			if slowest := c.nodes["c"].Status().Slowest; slowest != "" {
				t.Fatalf("c names %s: %+v", slowest, c.nodes["c"].Status().Links)
			}
		}
	})
}
