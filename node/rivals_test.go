package node_test

import (
	"bytes"
	"errors"
	"fmt"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/hashicorp/go-hclog"

	"github.com/agreed/agreed/node"
)

// rejoin heals the network, and waits until those nodes have one state.
func (c *cluster) rejoin(names string) {
	c.t.Helper()
	c.Heal()
	c.awaitGroup(names)
	time.Sleep(2 * round)
}

func (c *cluster) delete(name, key string) {
	c.t.Helper()
	if _, err := c.nodes[name].Delete(c.t.Context(), key); err != nil {
		c.t.Fatalf("%s: delete %s: %v", name, key, err)
	}
}

func (c *cluster) conflicts(name, prefix string) []node.Decision {
	c.t.Helper()
	conflicts, err := c.nodes[name].Conflicts(c.t.Context(), prefix)
	if err != nil {
		c.t.Fatal(err)
	}
	return conflicts
}

// contest describes a decision and its rivals, as "k: x > y > deleted".
func contest(d node.Decision) string {
	var values []string
	for _, w := range append([]node.Decision{d}, d.Rivals...) {
		if w.Deleted {
			w.Value = []byte("deleted")
		}
		values = append(values, string(w.Value))
	}
	return d.Key + ": " + strings.Join(values, " > ")
}

// expectConflicts checks that each of those nodes has exactly these conflicts.
func (c *cluster) expectConflicts(names string, want ...string) {
	c.t.Helper()
	for _, name := range letters(names) {
		var got []string
		for _, d := range c.conflicts(name, "") {
			got = append(got, contest(d))
		}
		if counted := c.nodes[name].Stats().Conflicts; !reflect.DeepEqual(got, want) || counted != len(want) {
			c.t.Errorf("%s has the conflicts %q, and counts %d; want %q", name, got, counted, want)
		}
	}
}

// contestDeletion leaves the key "k" of nodes a and b deleted, with the rival "kept".
func (c *cluster) contestDeletion() node.Decision {
	c.t.Helper()
	c.put("a", "k", "shared")
	c.split("a", "b")
	c.put("a", "k", "doomed")
	c.delete("a", "k")
	c.put("b", "k", "kept")
	c.rejoin("ab")
	c.expectConflicts("ab", "k: deleted > kept")
	return c.conflicts("a", "k")[0]
}

func TestEveryReadShowsTheRivalsUntilTheNextWrite(t *testing.T) {
	inCluster(t, "abc", nil, func(t *testing.T, c *cluster) {
		watch := func(name string) func() []string {
			return gather(c.nodes[name].Watch(t.Context(), "k"), func(ev node.Event) string { return ev.Kind.String() + " " + contest(ev.Decision) })
		}
		c.split("ab", "c")
		want, lost := c.put("a", "k", "large"), c.put("c", "k", "small", node.WithTTL(time.Hour))
		want.Rivals = []node.Decision{lost}
		c.awaitGroup("ab")
		time.Sleep(round)
		onA, onC := watch("a"), watch("c")
		onA()
		onC()
		c.rejoin("abc")

		expectEvents(t, onA(), "contested k: large > small")
		expectEvents(t, onC(), "displaced k: small", "written k: large > small", "contested k: large > small")
		expectEvents(t, watch("b")(), "present k: large > small", "synced : ")
		for name, n := range c.nodes {
			got, getErr := n.Get(t.Context(), "k")
			listed, listErr := n.List(t.Context(), "")
			all := append(append(listed, got), c.conflicts(name, "k")...)
			if err := errors.Join(getErr, listErr); err != nil || !reflect.DeepEqual(all, []node.Decision{want, want, want}) {
				t.Errorf("%s: List, Get and Conflicts give %+v (error %v), want %+v", name, all, err, want)
			}
			got.Rivals[0].Value[0] = '!' // the caller's own copy
		}
		c.expectConflicts("abc", "k: large > small")
		if others := c.conflicts("a", "other"); len(others) > 0 {
			t.Errorf("another prefix has %+v", others)
		}

		c.put("c", "k", "next")
		c.expectConflicts("abc")
		expectEvents(t, onA(), "written k: next")
	})
}

func TestDeleteVersionClearsAContestedDeletion(t *testing.T) {
	inCluster(t, "ab", nil, func(t *testing.T, c *cluster) {
		deletion, b := c.contestDeletion(), c.nodes["b"]
		if _, err := b.Delete(t.Context(), "k"); !errors.Is(err, node.ErrNotFound) {
			t.Errorf("Delete: %v", err)
		}
		if _, err := b.DeleteVersion(t.Context(), "k", deletion.Rivals[0].Version); !errors.Is(err, node.ErrVersionMismatch) {
			t.Errorf("at the rival's version: %v", err)
		}
		c.expectConflicts("ab", "k: deleted > kept")

		cleared, err := b.DeleteVersion(t.Context(), "k", deletion.Version)
		if err != nil || !cleared.Deleted || len(cleared.Rivals) > 0 {
			t.Errorf("got %+v, %v", cleared, err)
		}
		c.expectConflicts("ab")
		c.expect("ab", map[string]string{})
		if _, err := b.DeleteVersion(t.Context(), "k", cleared.Version); !errors.Is(err, node.ErrVersionMismatch) {
			t.Errorf("at a deletion with no rivals: %v", err)
		}
	})
}

func TestAWinnerWhoseTimeIsUpGivesWayToItsRival(t *testing.T) {
	inCluster(t, "abc", nil, func(t *testing.T, c *cluster) {
		c.split("ab", "c")
		c.put("a", "k", "brief", node.WithTTL(time.Minute))
		rival := c.put("c", "k", "lasting")
		c.rejoin("abc")
		c.expectConflicts("abc", "k: brief > lasting")
		events := c.watch("b", "")
		events()

		time.Sleep(time.Minute + time.Second)
		expectEvents(t, events(), "written k=lasting")
		c.expectConflicts("abc")
		for name, n := range c.nodes {
			if d, err := n.Get(t.Context(), "k"); err != nil || !reflect.DeepEqual(d, rival) {
				t.Errorf("%s has %+v (error %v), want %+v", name, d, err, rival)
			}
		}
	})
}

func proposers(d node.Decision) []string {
	names := []string{d.Proposer}
	for _, rival := range d.Rivals {
		names = append(names, rival.Proposer)
	}
	return names
}

func TestRivalsPastTheLimitsAreDroppedAlikeCountedAndLogged(t *testing.T) {
	for name, limit := range map[string]struct {
		names        string
		size, rivals int
	}{
		"16 rivals": {"abcdefghijklmnopqrs", 1, 16},
		"1 MiB":     {"abcde", 400 << 10, 2},
	} {
		t.Run(name, func(t *testing.T) {
			logs := map[string]*bytes.Buffer{}
			logged := func(cfg *node.Config) {
				logs[cfg.Name] = new(bytes.Buffer)
				cfg.Logger = hclog.New(&hclog.LoggerOptions{Output: logs[cfg.Name]})
			}
			inCluster(t, limit.names, logged, func(t *testing.T, c *cluster) {
				c.split(letters(limit.names)...)
				for i, name := range letters(limit.names) {
					c.put(name, "k", strings.Repeat(name, limit.size), node.WithRank(-i))
				}
				c.rejoin(limit.names)

				want, dropped := fmt.Sprint(letters(limit.names[:1+limit.rivals])), uint64(0)
				for name, n := range c.nodes {
					if got := proposers(c.conflicts(name, "k")[0]); fmt.Sprint(got) != want || n.Status().Merging {
						t.Errorf("%s keeps the writes of %v, want %v; merging: %t", name, got, want, n.Status().Merging)
					}
				}
				for name, n := range c.nodes {
					count := n.Stats().RivalsDropped
					dropped += count
					_ = n.Close() // which ends its logging
					if said := strings.Contains(logs[name].String(), "more rivals than can be kept"); said != (count > 0) {
						t.Errorf("%s dropped %d, and logged:\n%s", name, count, logs[name])
					}
				}
				if lost := len(limit.names) - 1 - limit.rivals; dropped < uint64(lost) {
					t.Errorf("%d writes were lost, and %d counted", lost, dropped)
				}
			})
		})
	}
}
