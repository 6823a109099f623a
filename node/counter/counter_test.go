package counter_test

import (
	"context"
	"errors"
	"math"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/agreed/agreed/node"
	"github.com/agreed/agreed/node/counter"
)

// addAtOnce adds 1 from many callers, spread over those nodes, and returns their results.
func (c *cluster) addAtOnce(names string, callers int) (totals []int64, errs []error) {
	totals, errs = make([]int64, callers), make([]error, callers)
	var wg sync.WaitGroup
	for i := range callers {
		n := c.nodes[string(names[i%len(names)])]
		wg.Go(func() { totals[i], errs[i] = counter.Add(c.t.Context(), n, "n", 1) })
	}
	wg.Wait()
	return totals, errs
}

func TestConcurrentAddsOnOneNodeShareWritesAndGetTheirOwnTotals(t *testing.T) {
	inCluster(t, "ab", node.Config{}, func(t *testing.T, c *cluster) {
		c.expect("ab", 0)
		totals, errs := c.addAtOnce("a", 500)
		slices.Sort(totals)
		if err := errors.Join(errs...); err != nil || totals[0] != 1 || totals[499] != 500 || len(slices.Compact(totals)) != 500 {
			t.Errorf("got %v, %v", totals, err)
		}
		c.expect("ab", 500)
		if s := c.nodes["a"].Stats(); s.Writes > 2 || s.Keys != 1 {
			t.Errorf("it took %d writes and %d keys", s.Writes, s.Keys)
		}
	})
}

func TestConcurrentAddsOnManyNodesAllCountDespiteLoss(t *testing.T) {
	inCluster(t, "abcde", node.Config{}, func(t *testing.T, c *cluster) {
		c.SetLoss(0.02)
		for range 10 {
			if _, errs := c.addAtOnce("abcde", 50); errors.Join(errs...) != nil {
				t.Fatal(errs)
			}
		}
		c.expect("abcde", 500)
	})
}

func TestBothSidesOfASplitCount(t *testing.T) {
	inCluster(t, "abc", node.Config{}, func(t *testing.T, c *cluster) {
		c.add("c", 100, 100)
		c.isolate("c")
		c.add("a", -3, 97)
		c.add("b", -4, 93)
		c.add("c", 10, 110)
		c.rejoin()
		c.expect("abc", 103)
		if conflicts := c.nodes["a"].Stats().Conflicts; conflicts != 0 {
			t.Errorf("%d keys have rivals", conflicts)
		}
	})
}

func TestEachRestartThatAddsCostsOneKey(t *testing.T) {
	inCluster(t, "a", node.Config{}, func(t *testing.T, c *cluster) {
		for i := range int64(3) {
			c.add("a", 1, 2*i+1)
			c.add("a", 1, 2*i+2)
			c.start("a", c.stop("a"))
			c.expect("a", 2*i+2)
			c.start("a", c.stop("a"))
		}
		if keys := c.nodes["a"].Stats().Keys; keys != 3 {
			t.Errorf("it has %d keys", keys)
		}
	})
}

func TestARestoreFromAnOldBackupLosesAndRepeatsNothing(t *testing.T) {
	inCluster(t, "ab", node.Config{}, func(_ *testing.T, c *cluster) {
		c.add("a", 1, 1)
		c.add("b", 10, 11)
		backup := c.stop("a")
		c.start("a", c.stop("a"))
		c.add("a", 100, 111)
		c.add("b", 1000, 1111)
		c.stop("a")

		c.isolate("a")
		c.start("a", backup)
		c.add("a", 10_000, 10_011)
		c.rejoin()
		c.expect("ab", 11_111)
	})
}

func expectOverflow(t *testing.T, total int64, err error) {
	t.Helper()
	if total != 0 || !errors.Is(err, node.ErrInvalid) || !strings.Contains(err.Error(), `"n" overflows`) {
		t.Errorf("got %d, %v", total, err)
	}
}

func TestAnAddThatWouldOverflowAddsNothing(t *testing.T) {
	for limit, step := range map[int64]int64{math.MaxInt64: 1, math.MinInt64: -1} {
		inCluster(t, "ab", node.Config{}, func(t *testing.T, c *cluster) {
			c.add("a", limit, limit)
			for _, n := range c.nodes {
				total, err := counter.Add(t.Context(), n, "n", step)
				expectOverflow(t, total, err)
			}
			c.expect("ab", limit)
		})
	}
}

func TestAnOverflowFailsOnlyItsOwnCallerInASharedWrite(t *testing.T) {
	inCluster(t, "ab", node.Config{}, func(t *testing.T, c *cluster) {
		c.add("a", math.MaxInt64-5, math.MaxInt64-5)
		_, errs := c.addAtOnce("a", 20)
		if errs = slices.DeleteFunc(errs, func(err error) bool { return errors.Is(err, node.ErrInvalid) }); len(errs) != 5 || errors.Join(errs...) != nil {
			t.Errorf("those that did not overflow got %v", errs)
		}
		c.expect("ab", math.MaxInt64)
	})
}

func TestOneNodesPartMayPass64Bits(t *testing.T) {
	inCluster(t, "ab", node.Config{}, func(_ *testing.T, c *cluster) {
		for range 4 {
			c.add("a", math.MaxInt64, math.MaxInt64)
			c.add("b", -math.MaxInt64, 0)
		}
		c.expect("ab", 0)
	})
}

func TestAnOverflowAtAHealLastsUntilAnAddUndoesIt(t *testing.T) {
	inCluster(t, "ab", node.Config{}, func(t *testing.T, c *cluster) {
		c.isolate("a")
		c.add("a", math.MaxInt64, math.MaxInt64)
		c.add("b", 2, 2)
		c.rejoin()
		total, err := counter.Get(t.Context(), c.nodes["a"], "n")
		expectOverflow(t, total, err)
		total, err = counter.Add(t.Context(), c.nodes["a"], "n", -1)
		expectOverflow(t, total, err)
		totals, err := watch(t.Context(), c.nodes["b"], "n")()
		expectOverflow(t, int64(len(totals)), err)

		c.add("a", -2, math.MaxInt64)
	})
}

func TestNamesThatArePrefixesOfEachOtherCountApart(t *testing.T) {
	inCluster(t, "a", node.Config{}, func(t *testing.T, c *cluster) {
		n := c.nodes["a"]
		names := []string{"n", "nn", "n/", "n/~", "n/~0123456789abcdef", "n/~/~", strings.Repeat("n", node.MaxKey-18)}
		for i, name := range names {
			_, addErr := counter.Add(t.Context(), n, name, 1<<i)
			_, putErr := n.Put(t.Context(), name[:min(len(name), 18)], []byte("the user's own"))
			if err := errors.Join(addErr, putErr); err != nil {
				t.Fatal(err)
			}
		}
		for i, name := range names {
			if total, err := counter.Get(t.Context(), n, name); err != nil || total != 1<<i {
				t.Errorf("%.30q is %d (error %v), want %d", name, total, err, 1<<i)
			}
		}
	})
}

func TestEveryCallRefusesABadNameOrPart(t *testing.T) {
	inCluster(t, "a", node.Config{}, func(t *testing.T, c *cluster) {
		n := c.nodes["a"]
		if _, err := n.Put(t.Context(), "spoilt/~0123456789abcdef", []byte("1.5")); err != nil {
			t.Fatal(err)
		}
		for name, want := range map[string]error{
			"": node.ErrInvalid, "\xff": node.ErrInvalid, "spoilt": node.ErrInvalid, strings.Repeat("n", node.MaxKey-17): node.ErrTooLarge,
		} {
			_, addErr := counter.Add(t.Context(), n, name, 1)
			_, getErr := counter.Get(t.Context(), n, name)
			_, watchErr := watch(t.Context(), n, name)()
			if !errors.Is(addErr, want) || !errors.Is(getErr, want) || !errors.Is(watchErr, want) {
				t.Errorf("%.30q: got %v; %v; %v", name, addErr, getErr, watchErr)
			}
		}
	})
}

func TestAGroupThatIsTooSmallReadsButDoesNotAdd(t *testing.T) {
	inCluster(t, "abc", node.Config{MinMembers: 2}, func(t *testing.T, c *cluster) {
		c.add("c", 1, 1)
		c.isolate("c")
		if _, err := counter.Add(t.Context(), c.nodes["c"], "n", 10); !errors.Is(err, node.ErrTooFewMembers) || errors.Is(err, node.ErrOutcomeUnknown) {
			t.Errorf("got %v", err)
		}
		c.expect("c", 1)
		c.add("a", 100, 101)
		c.rejoin()
		c.add("c", 1000, 1101)
	})
}

// watch follows a counter. Its result returns the totals so far, and the error that ended it.
func watch(ctx context.Context, n *node.Node, name string) func() ([]int64, error) {
	var mu sync.Mutex
	var totals []int64
	var end error
	go func() {
		for total, err := range counter.Watch(ctx, n, name) {
			mu.Lock()
			if end = err; err == nil {
				totals = append(totals, total)
			}
			mu.Unlock()
		}
	}()
	time.Sleep(settling)
	return func() ([]int64, error) {
		time.Sleep(settling)
		mu.Lock()
		defer mu.Unlock()
		return slices.Clone(totals), end
	}
}

func TestWatchYieldsEachNewTotalAndEndsWithItsContextOrNode(t *testing.T) {
	inCluster(t, "ab", node.Config{}, func(t *testing.T, c *cluster) {
		ctx, cancel := context.WithCancel(t.Context())
		fromNothing := watch(ctx, c.nodes["a"], "n")
		c.add("a", 1, 1)
		c.add("b", 2, 3)
		fromLater := watch(t.Context(), c.nodes["b"], "n")
		c.add("a", 0, 3)
		c.isolate("a")
		c.add("a", 10, 13)
		c.add("b", 100, 103)
		c.rejoin()
		parts, err := c.nodes["a"].List(ctx, "n/~")
		for _, part := range parts {
			if part.Proposer == "b" {
				_, err = c.nodes["a"].Delete(ctx, part.Key)
			}
		}
		if err != nil {
			t.Fatal(err)
		}
		time.Sleep(settling)

		cancel()
		if totals, err := fromNothing(); !slices.Equal(totals, []int64{0, 1, 3, 13, 113, 11}) || !errors.Is(err, context.Canceled) {
			t.Errorf("a saw %v, %v", totals, err)
		}
		c.stop("b")
		if totals, err := fromLater(); !slices.Equal(totals, []int64{3, 103, 113, 11}) || !errors.Is(err, node.ErrClosed) {
			t.Errorf("b saw %v, %v", totals, err)
		}
	})
}
