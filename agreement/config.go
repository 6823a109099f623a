package agreement

import (
	"errors"
	"fmt"

	"github.com/agreed/agreed/internal/base/limits"
)

// A Config describes one node in one run.
type Config struct {
	// Name is 1 to 128 bytes of UTF-8 that no other node of the run has.
	Name string
	// Algorithm is Gap by default.
	Algorithm Algorithm
	// Ports is the number of this node's links. It may be zero.
	Ports int
	// Neighbors names the node behind each port. OL needs it, and with it Gap
	// decides in one round on a full mesh. Otherwise it may be empty.
	Neighbors []string
	// Input is this node's proposal. Its Data is not copied, and must not
	// change afterwards.
	Input Value
	// Collect makes the decision the whole set of inputs, not only the greatest.
	Collect bool
	// Bound is the greatest stretch that Fast must withstand, and so the
	// number of rounds it takes. The number of nodes less one is always
	// enough. Fast needs at least 1; the other algorithms ignore it.
	Bound int
}

func (c *Config) check() error {
	if err := limits.CheckName(c.Name); err != nil {
		return fmt.Errorf("node %w", err)
	}
	switch {
	case !c.Algorithm.known():
		return fmt.Errorf("unknown algorithm %d", uint8(c.Algorithm))
	case c.Ports < 0:
		return fmt.Errorf("the number of ports, %d, is negative", c.Ports)
	case c.Ports >= limits.Nodes:
		return fmt.Errorf("%d ports are too many: a run has at most %d nodes", c.Ports, limits.Nodes)
	case c.Bound < 0:
		return fmt.Errorf("bound %d is negative", c.Bound)
	case c.Algorithm == Fast && c.Bound == 0:
		return errors.New("algorithm fast needs a bound of at least 1; the number of nodes less one is always enough")
	case c.Algorithm == OL && c.Ports > 0 && len(c.Neighbors) == 0:
		return errors.New("algorithm ol needs the name of each neighbor")
	case len(c.Neighbors) != 0 && len(c.Neighbors) != c.Ports:
		return fmt.Errorf("%d neighbors are named for %d ports", len(c.Neighbors), c.Ports)
	}
	for i, name := range c.Neighbors {
		if err := limits.CheckName(name); err != nil {
			return fmt.Errorf("neighbor on port %d: %w", i, err)
		}
	}
	return nil
}

// checkDistinct finds a name that a node and its neighbors, sorted, hold twice.
func checkDistinct(sorted []string, self string) error {
	for i := 1; i < len(sorted); i++ {
		switch name := sorted[i]; {
		case name != sorted[i-1]:
		case name == self:
			return fmt.Errorf("node %q is named as its own neighbor", name)
		default:
			return fmt.Errorf("neighbor %q is named on two ports", name)
		}
	}
	return nil
}
