package agreement

import "slices"

// lm floods stamps, and divides its rounds into epochs. An epoch hears a node
// when that node's stamp is a round of the epoch. A heard node's range is the
// round less its stamp, taken when the stamp rises. The epoch ends with a round
// in which it hears no new node and no range changes.
//
// It decides when two epochs in a row heard the same nodes, and its stamps
// have a gap. The first condition is the paper's, and can hold while an input
// is still on a detour; the second makes it safe, as it does gap.
type lm struct {
	stamps
	began    int32        // the round before this epoch's first
	epoch    []epochEntry // by our number
	previous []int        // the nodes that the last epoch heard
}

type epochEntry struct {
	stamp int32 // 0 until the epoch hears the node
	span  int32 // its range
}

func (l *lm) end(round int) verdict {
	l.advance()
	if l.observe(int32(round)) {
		return carryOn
	}
	var heard []int
	for i, e := range l.epoch {
		if e.stamp > 0 {
			heard = append(heard, i)
		}
	}
	if slices.Equal(heard, l.previous) && l.hasGap(round) {
		return finish
	}
	l.began, l.previous = int32(round), heard
	clear(l.epoch)
	return carryOn
}

// observe brings the epoch up to date, and reports whether it goes on.
func (l *lm) observe(round int32) (changed bool) {
	l.epoch = extend(l.epoch, len(l.nodes))
	for i, n := range l.nodes {
		e := &l.epoch[i]
		if n.round <= max(l.began, e.stamp) {
			continue
		}
		changed = changed || e.stamp == 0 || e.span != round-n.round
		*e = epochEntry{stamp: n.round, span: round - n.round}
	}
	return changed
}
