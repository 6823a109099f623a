package node_test

import (
	"fmt"
	"sync"
	"testing"
	"time"

	"github.com/agreed/agreed/node"
)

// putFromMany has callers on nodes a, b and c each make some writes, and returns them.
func (c *cluster) putFromMany(callers, each int, keyOf func(caller int) string) []node.Decision {
	written := make([]node.Decision, callers*each)
	var wg sync.WaitGroup
	for caller := range callers {
		n := c.nodes[letters("abc")[caller%3]]
		wg.Go(func() {
			for i := caller * each; i < (caller+1)*each; i++ {
				var err error
				if written[i], err = n.Put(c.t.Context(), keyOf(caller), fmt.Append(nil, i)); err != nil {
					c.t.Error(err)
				}
			}
		})
	}
	wg.Wait()
	return written
}

func oneKey(int) string { return "hot" }

func TestEveryConcurrentPutOfAKeyIsAppliedAndWatchedInOrder(t *testing.T) {
	inCluster(t, "abc", nil, func(t *testing.T, c *cluster) {
		var watches []func() []string
		for _, name := range letters("abc") {
			watch := c.watch(name, "")
			watch()
			watches = append(watches, watch)
		}
		written := c.putFromMany(60, 5, oneKey)
		want := make([]string, len(written))
		for i, d := range written {
			if at := int(d.Generation) - 1; string(d.Value) != fmt.Sprint(i) || at < 0 || at >= len(want) || want[at] != "" {
				t.Fatalf("write %d was answered with %+v: another's value, or a generation that is not its own", i, d)
			}
			want[d.Generation-1] = "written hot=" + string(d.Value)
		}
		time.Sleep(round)
		for _, watch := range watches {
			expectEvents(t, watch(), want...)
		}
		c.expectConflicts("abc")
	})
}

func TestOneKeyTakesWritesAtLeastHalfAsFastAsMany(t *testing.T) {
	rate := func(keyOf func(int) string) (perSecond float64) {
		inCluster(t, "abc", nil, func(_ *testing.T, c *cluster) {
			c.SetDelay(10 * time.Millisecond)
			start := time.Now()
			perSecond = float64(len(c.putFromMany(128, 50, keyOf))) / time.Since(start).Seconds()
		})
		return perSecond
	}
	one, many := rate(oneKey), rate(func(caller int) string { return fmt.Sprint(caller) })
	t.Logf("writes in a simulated second: %.0f of one key, %.0f of many", one, many)
	if one < many/2 {
		t.Error("one key is too slow")
	}
}
