package demo

import (
	"context"
	"slices"

	"github.com/agreed/agreed/node"
)

const joiner = "+"

func update() call {
	return call{"update", func(ctx context.Context, m *member) (node.Decision, bool, error) {
		d, err := m.Update(ctx, key, func(old node.Decision, _ bool) ([]byte, error) {
			merged := old.Value
			for _, rival := range old.Rivals {
				merged = slices.Concat(merged, []byte(joiner), rival.Value)
			}
			return merged, nil
		})
		return d, false, err
	}}
}

func (c *cluster) merge(ctx context.Context, s *Step) error {
	s.Title = "Merge the rival"
	first := c.members[0]
	s.tell("The %s that lost is not gone: %s is kept as a rival of %s.", key, smallerValue, largerValue)
	s.tell("%s merges the two with Update, and the others read.", first.name)
	before, err := c.ask(ctx, nil)
	if err != nil {
		return err
	}
	if s.Rows, err = c.ask(ctx, map[*member]call{first: update()}); err != nil {
		return err
	}
	s.promise("every node could read the rival", every(before, func(r Row) bool { return slices.Equal(r.Rivals, []string{smallerValue}) }))
	s.promise("the merged value stands on every node, and no rival is left",
		oneDecision(s.Rows, largerValue+joiner+smallerValue) && every(s.Rows, func(r Row) bool { return len(r.Rivals) == 0 }))
	return nil
}
