package demo

import (
	"context"
	"slices"
	"strings"
	"time"
)

// What the nodes write, in the order of the story.
var proposals = []string{"red", "green", "blue", "amber", "violet"}

const (
	detourValue  = "white"
	largerValue  = "gold"
	smallerValue = "silver"
	// noteKey is written on the smaller side alone.
	noteKey, noteValue = "note", "still open"
)

func (c *cluster) agree(ctx context.Context, s *Step) (err error) {
	s.Title = "Agree"
	s.tell("%d nodes start, over %s.", len(c.members), c.network)
	if err := await(ctx, "the nodes are one group", c.whole); err != nil {
		return err
	}
	s.tell("They link up in %s. Then all propose a %s at once.", showMillis(millisSince(c.started)), key)
	calls := map[*member]call{}
	for i, m := range c.members {
		calls[m] = propose(proposals[i%len(proposals)])
	}
	if s.Rows, err = c.ask(ctx, calls); err != nil {
		return err
	}
	winners := slices.DeleteFunc(slices.Clone(s.Rows), func(r Row) bool { return !r.Won })
	s.promise("every node gets the same decision", oneDecision(s.Rows, s.Rows[0].Value))
	s.promise("one proposal wins, and its node is told", len(winners) == 1 && winners[0].Call == propose(winners[0].Value).text)
	s.promise("there is one group, with one leader", oneGroup(s.Rows))
	c.leader = s.Rows[0].Leader
	return c.fillStock(ctx, s)
}

func (c *cluster) breakLink(ctx context.Context, s *Step) (err error) {
	s.Title = "Break a link"
	first, last := c.members[0], c.members[len(c.members)-1]
	s.tell("All packets between %s and %s are lost, and nobody is told.", first.name, last.name)
	start := time.Now()
	c.sever([]*member{first}, []*member{last})
	left := len(c.members) - 2
	if err := await(ctx, "the link is down", func() bool { return first.linksUp() == left && last.linksUp() == left }); err != nil {
		return err
	}
	s.tell("They notice in %s. Then %s writes, and the others read.", showMillis(millisSince(start)), first.name)
	if s.Rows, err = c.ask(ctx, map[*member]call{first: put(detourValue)}); err != nil {
		return err
	}
	s.promise("the write reaches "+last.name+" by way of the others", oneDecision(s.Rows, detourValue))
	s.promise("the group and its leader stay", oneGroup(s.Rows) && s.Rows[0].Leader == c.leader)
	return nil
}

// sides returns the sides of the split. The broken link runs between them.
func (c *cluster) sides() (larger, smaller []*member) {
	at := len(c.members)/2 + 1
	return c.members[:at], c.members[at:]
}

func (c *cluster) split(ctx context.Context, s *Step) (err error) {
	s.Title = "Split the network"
	larger, smaller := c.sides()
	s.tell("Now %s cannot reach %s.", strings.Join(names(larger), " "), strings.Join(names(smaller), " "))
	s.tell("Both sides write at once, and wait one round for the nodes that fell silent.")
	c.sever(larger, smaller)
	if s.Rows, err = c.ask(ctx, map[*member]call{larger[0]: put(largerValue), smaller[0]: put(smallerValue)}); err != nil {
		return err
	}
	start := time.Now()
	if _, err := smaller[0].Put(ctx, noteKey, []byte(noteValue)); err != nil {
		return err
	}
	s.tell("Later writes do not wait: %s writes a %s too, in %s.", smaller[0].name, noteKey, showMillis(millisSince(start)))
	one, other := s.Rows[:len(larger)], s.Rows[len(larger):]
	s.promise("each side decides, the smaller too (so this is not a lock)", oneDecision(one, largerValue) && oneDecision(other, smallerValue))
	s.promise("each side is a group, with its own leader", oneGroup(one) && oneGroup(other))
	c.kept = one[0].version
	return c.sell(ctx, s)
}

func (c *cluster) heal(ctx context.Context, s *Step) (err error) {
	s.Title = "Heal"
	s.tell("Packets flow again.")
	start := time.Now()
	c.mend()
	if err := await(ctx, "the nodes are one group", c.whole); err != nil {
		return err
	}
	if err := await(ctx, "every node has the "+noteKey, func() bool { return c.allHaveNote(ctx) && c.merged() }); err != nil {
		return err
	}
	s.tell("The sides meet, and settle their differences, in %s.", showMillis(millisSince(start)))
	if s.Rows, err = c.ask(ctx, nil); err != nil {
		return err
	}
	for i, m := range c.members {
		for _, d := range m.RecentlyDisplaced() {
			s.Rows[i].Displaced = append(s.Rows[i].Displaced, string(d.Lost.Value))
		}
	}
	larger, _ := c.sides()
	s.promise("the larger side's decision stands on every node", oneDecision(s.Rows, largerValue) && s.Rows[0].version == c.kept)
	s.promise("the nodes that held the other one report it displaced",
		every(s.Rows[:len(larger)], func(r Row) bool { return len(r.Displaced) == 0 }) &&
			every(s.Rows[len(larger):], func(r Row) bool { return slices.Equal(r.Displaced, []string{smallerValue}) }))
	s.promise("the "+noteKey+", which only the smaller side wrote, survives", c.allHaveNote(ctx))
	s.promise("there is one group again, with one leader", oneGroup(s.Rows))
	return nil
}

func (c *cluster) allHaveNote(ctx context.Context) bool {
	return every(c.members, func(m *member) bool {
		d, err := m.Get(ctx, noteKey)
		return err == nil && string(d.Value) == noteValue
	})
}
