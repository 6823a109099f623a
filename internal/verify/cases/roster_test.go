package cases

import (
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/agreed/agreed/node"
)

func (c *cluster) expectMissing(names, missing string) {
	c.t.Helper()
	for _, name := range letters(names) {
		if got := c.nodes[name].Status().Missing; !slices.Equal(got, letters(missing)) {
			c.t.Fatalf("%s misses %v, want %q", name, got, missing)
		}
	}
}

func TestOnlyAMissingMemberCanBeForgotten(t *testing.T) {
	simulate(t, func(t *testing.T, c *cluster) {
		c.disks = map[string]*disk{}
		c.form("abc")
		c.stop("c")
		c.awaitGroup("ab")
		for _, try := range []struct {
			name string
			want error
		}{{"a", node.ErrInvalid}, {"b", node.ErrInvalid}, {"", node.ErrInvalid}, {"z", node.ErrNotFound}, {"c", nil}, {"c", nil}} {
			if err := c.nodes["a"].Forget(t.Context(), try.name); !errors.Is(err, try.want) {
				t.Errorf("forgetting %q: %v, want %v", try.name, err, try.want)
			}
		}
		c.stop("ab")
		c.form("ab")
		c.expectMissing("ab", "")
		c.start("c") // it is a member again
		c.awaitGroup("abc")
		c.stop("c")
		c.awaitGroup("ab")
		c.expectMissing("ab", "c")
	})
}

func TestForgetAfterCountsAcrossRestartsAndNewcomers(t *testing.T) {
	simulate(t, func(_ *testing.T, c *cluster) {
		c.disks = map[string]*disk{}
		c.tune = func(cfg *node.Config) {
			if cfg.Round = 5 * time.Second; cfg.Name == "d" {
				cfg.ForgetAfter = time.Hour
			}
		}
		c.form("ac")
		c.stop("c")
		time.Sleep(30 * time.Minute)
		c.stop("a")
		c.form("a")
		c.start("d")
		time.Sleep(29 * time.Minute)
		c.expectMissing("ad", "c")
		time.Sleep(2 * time.Minute)
		c.expectMissing("ad", "")
	})
}

func TestAMemberWithNoDiskIsMissedUnlessItSaidThatItWasLeaving(t *testing.T) {
	simulate(t, func(_ *testing.T, c *cluster) {
		c.form("abcd")
		c.stop("d")
		c.awaitGroup("abc")
		c.split("c")
		c.expectMissing("ab", "c")
		c.expectMissing("c", "ab")
	})
}

// One side forgets c, which is alive on the other until just before the heal.
func TestForgettingDoesNotOutweighALaterSighting(t *testing.T) {
	simulate(t, func(t *testing.T, c *cluster) {
		c.disks = map[string]*disk{}
		c.form("abc")
		c.split("a")
		if err := c.nodes["a"].Forget(t.Context(), "c"); err != nil {
			t.Fatal(err)
		}
		c.stop("c")
		c.heal("ab")
		time.Sleep(round)
		c.expectMissing("ab", "c")
	})
}

func TestKeysExpireWhileTombstonesWait(t *testing.T) {
	simulate(t, func(t *testing.T, c *cluster) {
		c.tune = func(cfg *node.Config) { cfg.TombstoneTTL, cfg.MinMembers = time.Second, 3 }
		c.form("abc")
		c.put("a", "first", "v", node.WithTTL(2*time.Second))
		c.put("a", "second", "v", node.WithTTL(20*time.Second))
		c.split("c")
		time.Sleep(10 * time.Second)
		runs := c.nodes["a"].Stats().Runs
		time.Sleep(time.Minute)
		if s := c.nodes["a"].Stats(); s.Keys != 0 || s.Tombstones != 2 || s.Runs != runs+1 {
			t.Errorf("%d keys, %d tombstones, and %d runs for one expiry", s.Keys, s.Tombstones, s.Runs-runs)
		}
	})
}

// The split comes just after the write's first frame has left.
func TestAWriteThatIsUnderWayAsItsGroupShrinksIsNotCalledRefused(t *testing.T) {
	simulate(t, func(t *testing.T, c *cluster) {
		c.tune = func(cfg *node.Config) { cfg.MinMembers = 2 }
		c.form("abc")
		c.setPath(func(_, to string, _ int) (time.Duration, bool) { return 0, to == "c" })
		_, err := c.nodes["c"].Put(t.Context(), "k", []byte("v"))
		if !errors.Is(err, node.ErrOutcomeUnknown) || errors.Is(err, node.ErrTooFewMembers) {
			t.Errorf("the write ended with %v", err)
		}
		if small, large := c.get("c", "k"), c.get("a", "k"); small != absent || large != "v" {
			t.Errorf("the small side has %s, and the large %s", small, large)
		}
	})
}
