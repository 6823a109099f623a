package cases

import (
	"errors"
	"testing"

	"github.com/agreed/agreed/node"
)

// A caller on a keeps replacing the key through the heal. It fetches c's write as a
// rival, and overwrites it, long before the repair has reached that key.
func TestAWriteThatLosesIsReportedThoughItsKeyIsWrittenAtOnce(t *testing.T) {
	simulate(t, func(t *testing.T, c *cluster) {
		c.form("abc")
		displaced := c.displaced("c")
		c.split("c")
		c.put("c", "k", "c's")
		c.put("a", "k", "a's first")
		last := c.put("a", "k", "a's second")
		c.fill("a", "bulk/", 2000, 500)
		c.Heal()
		for s := c.nodes["c"].Status(); len(s.Members) < 3 || !s.Serving; s = c.nodes["c"].Status() {
			d, err := c.nodes["a"].Replace(t.Context(), "k", []byte("a's next"), last.Version)
			if err == nil {
				last = d
			} else if !errors.Is(err, node.ErrVersionMismatch) {
				t.Fatal(err)
			}
		}
		if lost := displaced(); len(lost) != 1 || string(lost[0].Value) != "c's" {
			t.Errorf("c reported %+v", lost)
		}
	})
}

// Node c's write crosses to d, which carries it to a and b. They overwrite it before c is back.
func TestAWriteThatLosesIsReportedThoughItsNodeMissedTheContest(t *testing.T) {
	simulate(t, func(t *testing.T, c *cluster) {
		c.form("abcd")
		displaced := c.displaced("c")
		c.split("cd")
		c.put("c", "k", "c's")
		c.put("a", "k", "a's first")
		c.put("a", "k", "a's second")
		c.Heal()
		c.split("c")
		c.awaitGroup("abd")
		for range 20 {
			c.put("a", "k", "a's next")
		}
		c.settle("abcd")
		if lost := displaced(); len(lost) != 1 || string(lost[0].Value) != "c's" {
			t.Errorf("c reported %+v", lost)
		}
	})
}
