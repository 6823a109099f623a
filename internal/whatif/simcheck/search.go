package simcheck

import (
	"context"
	"slices"

	"github.com/agreed/agreed/agreement"
	"github.com/agreed/agreed/agreement/sim"
)

// A search tries patterns of loss on one network, until one fails.
type search struct {
	*checker
	cfg     sim.Config
	counter *int // in the report
	bad     *sim.Result
}

// explore makes the run that loses the given frames, counted in the order of
// sending, and then those that lose up to more others after them. Losing a
// frame changes nothing before it, so this meets each pattern once, and never
// one that names a frame which is not sent.
func (s *search) explore(ctx context.Context, lose []int, more int) error {
	cfg, sent := s.cfg, 0
	cfg.Lose = func(sim.Drop, *agreement.Frame) bool {
		sent++
		return slices.Contains(lose, sent)
	}
	res, f, err := s.try(ctx, cfg)
	if err != nil {
		return err
	}
	s.count(s.counter)
	if f.reasons != nil {
		s.bad = res
	}
	next := 1
	if len(lose) > 0 {
		next = lose[len(lose)-1] + 1
	}
	for ; more > 0 && next <= sent && s.bad == nil && err == nil; next++ {
		err = s.explore(ctx, append(lose, next), more-1)
	}
	return err
}
