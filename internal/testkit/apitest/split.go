package apitest

import (
	"testing"

	"github.com/agreed/agreed/internal/testkit/wait"
)

// Split cuts every link, and waits until each node is a group of its own.
func (c *Cluster) Split(t testing.TB) {
	t.Helper()
	var sides [][]string
	for name := range c.Nodes {
		sides = append(sides, []string{name})
	}
	c.Network.Partition(sides...)
	for name := range c.Nodes {
		c.WaitForGroup(t, name, 1)
	}
}

// Heal mends every link, and waits until the nodes are one group with one state,
// in which that many keys have rivals.
func (c *Cluster) Heal(t testing.TB, conflicts int) {
	t.Helper()
	c.Network.Heal()
	for name, n := range c.Nodes {
		wait.Until(t, name+" to have merged", func() bool {
			status := n.Status()
			return status.Serving && len(status.Members) == len(c.Nodes) && !status.Merging && n.Stats().Conflicts == conflicts
		})
	}
}
