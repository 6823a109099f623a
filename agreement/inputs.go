package agreement

import (
	"slices"
	"strings"
)

// inputs is what a node has heard of the run's inputs.
type inputs struct {
	collect bool
	// With Collect, held is every input, in the order of names. Without, it
	// is the greatest alone, the candidate, and a port's cursor stands at
	// changes once that has crossed its link.
	held    []Input
	names   roster[string]
	changes int
}

func newInputs(cfg *Config) inputs {
	own := Input{cfg.Name, cfg.Input}
	if !cfg.Collect {
		return inputs{held: []Input{own}, changes: 1}
	}
	return inputs{collect: true, held: append(make([]Input, 0, cfg.Ports+1), own), names: newNames(cfg)}
}

func (s *inputs) admits(heard []Input) bool {
	return admitsNames(&s.names, heard, func(in Input) string { return in.Name })
}

func (s *inputs) take(heard []Input, from *cursor) {
	for _, in := range heard {
		if s.collect {
			i, isNew := s.names.add(in.Name)
			if isNew {
				s.held = append(s.held, in)
			}
			from.received(i)
			continue
		}
		order := in.Compare(s.held[0])
		if order > 0 {
			s.held = []Input{in} // frames still share the old slice
			s.changes++
		}
		if order >= 0 {
			from.next = s.changes
		}
	}
}

func (s *inputs) news(to *cursor) []Input {
	if s.collect {
		return news(s.held, to)
	}
	if to.next == s.changes {
		return nil
	}
	to.next = s.changes
	return s.held
}

func (s *inputs) decision(round int) Decision {
	d := Decision{Input: slices.MaxFunc(s.held, Input.Compare), Round: round}
	if s.collect {
		d.Inputs = slices.Clone(s.held)
		slices.SortFunc(d.Inputs, func(a, b Input) int { return strings.Compare(a.Name, b.Name) })
	}
	return d
}
