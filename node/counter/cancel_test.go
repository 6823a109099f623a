package counter_test

import (
	"context"
	"errors"
	"math/rand/v2"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/agreed/agreed/node"
	"github.com/agreed/agreed/node/counter"
)

// begin starts an Add that has only so long, and returns its end.
func (c *cluster) begin(name string, delta int64, patience time.Duration) <-chan error {
	end, n := make(chan error, 1), c.nodes[name]
	go func() {
		ctx, cancel := context.WithTimeout(c.t.Context(), patience)
		defer cancel()
		_, err := counter.Add(ctx, n, "n", delta)
		end <- err
	}()
	synctest.Wait()
	return end
}

func TestAnAddThatNeverLeftReturnsOnlyTheContextsErrorAndNeverCounts(t *testing.T) {
	inCluster(t, "a", node.Config{Expect: 2}, func(t *testing.T, c *cluster) {
		ends := map[string]<-chan error{
			"too late":          c.begin("a", 1, 0),
			"alone in a write":  c.begin("a", 10, 2*time.Second),
			"in the queue":      c.begin("a", 100, time.Second),
			"in a shared write": c.begin("a", 1000, 3*time.Second),
		}
		patient := c.begin("a", 10_000, time.Hour)
		for name, end := range ends {
			if err := <-end; !errors.Is(err, context.DeadlineExceeded) || errors.Is(err, node.ErrOutcomeUnknown) || errors.Is(err, context.Canceled) {
				t.Errorf("%s: %v", name, err)
			}
		}
		c.start("b", disk{})
		if err := <-patient; err != nil {
			t.Error(err)
		}
		c.expect("ab", 10_000)
	})
}

func TestAnAddThatHasLeftHasAnUnknownOutcomeAndCountsOnce(t *testing.T) {
	inCluster(t, "ab", node.Config{}, func(t *testing.T, c *cluster) {
		c.SetDelay(20 * time.Millisecond)
		if err := <-c.begin("a", 1, 10*time.Millisecond); !errors.Is(err, node.ErrOutcomeUnknown) || !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("got %v", err)
		}
		c.add("a", 10, 11)
		c.expect("ab", 11)
	})
}

// Each addition is a digit of its own in base 4, so the total shows how often it counted.
func TestAddsThatAreCancelledAroundASplitCountAtMostOnce(t *testing.T) {
	seed := rand.Uint64()
	t.Log("seed", seed)
	random := rand.New(rand.NewPCG(seed, 0))
	upTo := func(d time.Duration) time.Duration { return time.Duration(random.Int64N(int64(d))) }
	for range 30 {
		inCluster(t, "abc", node.Config{}, func(t *testing.T, c *cluster) {
			c.SetDelay(10 * time.Millisecond)
			var splitting sync.WaitGroup
			splitAt := upTo(200 * time.Millisecond)
			splitting.Go(func() { time.Sleep(splitAt); c.isolate("a") })
			ends := make([]<-chan error, 30)
			for i := range ends {
				ends[i] = c.begin([]string{"a", "b"}[random.IntN(2)], 1<<(2*i), upTo(100*time.Millisecond))
				time.Sleep(upTo(10 * time.Millisecond))
			}
			splitting.Wait()
			c.rejoin()
			total, err := counter.Get(t.Context(), c.nodes["c"], "n")
			if err != nil {
				t.Fatal(err)
			}
			c.expect("ab", total)
			for i, end := range ends {
				err, count := <-end, total>>(2*i)&3
				if count > 1 || !errors.Is(err, node.ErrOutcomeUnknown) && (count == 1) != (err == nil) {
					t.Errorf("addition %d ended with %v, and counted %d times", i, err, count)
				}
			}
		})
	}
}

func TestCloseEndsEveryAdd(t *testing.T) {
	inCluster(t, "a", node.Config{Expect: 2}, func(t *testing.T, c *cluster) {
		writing, queued := c.begin("a", 1, time.Hour), c.begin("a", 1, time.Hour)
		c.stop("a")
		for _, err := range []error{<-writing, <-queued, <-c.begin("a", 1, time.Hour)} {
			if !errors.Is(err, node.ErrClosed) || errors.Is(err, node.ErrOutcomeUnknown) {
				t.Errorf("got %v", err)
			}
		}
	})
}
