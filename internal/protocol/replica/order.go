package replica

import (
	"cmp"
	"slices"
	"strings"

	"github.com/agreed/agreed/internal/protocol/state"
)

// The order of a run's writes.
//
// The rule: of the writes of one key, at most one that had a condition wins, and
// goes first. Then every Put is applied, in the order of their ids, each as the
// next generation. Expiries and purges come last, and do nothing to a key that has
// been written meanwhile.
//
// The failures that it prevents: with one winner a run, a hot key would take one
// write a round trip. And the order of two writes must depend on those two alone.
// The sides of a torn run see different inputs, and could otherwise each overwrite
// the other's last write, so that a join would keep neither.

// order fills in the winners and the upkeep. purges says whether those are admitted.
func (a *applier) order(d *decision, purges bool) {
	sources := 0
	for _, in := range d.inputs {
		if !d.primary.heldBy(in) || len(in.writes)+len(in.later)+len(in.puts) == 0 {
			continue
		}
		admitted := d.members >= in.minMembers && d.fetchedBy(in)
		for _, writes := range in.lists() {
			if len(writes) > 0 {
				sources++
			}
			for i := range writes {
				a.admit(&writes[i], admitted && (d.calm() || !writes[i].Bare), purges)
			}
		}
	}
	if sources > 1 { // one list is in order already
		a.chain(d.calm())
	}
}

func (a *applier) admit(w *state.Entry, writes, purges bool) {
	switch {
	case w.Purge && !purges:
	case w.Purge, w.Expired():
		a.upkeep = append(a.upkeep, w)
	case writes:
		a.winners = append(a.winners, w)
	default:
		a.beaten[w] = true
	}
}

// chain moves the writes that share a key to the end, and makes each follow the one before.
func (a *applier) chain(calm bool) {
	for _, w := range a.winners {
		a.places[w.Key]++
	}
	if len(a.places) == len(a.winners) {
		return
	}
	var shared []*state.Entry
	alone := a.winners[:0]
	for _, w := range a.winners {
		if a.places[w.Key] > 1 {
			shared = append(shared, w)
		} else {
			alone = append(alone, w)
		}
	}
	slices.SortFunc(shared, goesBefore)
	a.winners = alone
	var last *state.Entry
	for _, w := range shared {
		switch {
		case last == nil || last.Key != w.Key, w.Bare:
		case w.Blind && calm: // the one before may be bare
			w.Bare, w.By = true, w.Writer()
		case w.Blind:
			w.Follow(w.Writer(), last)
		default:
			a.beaten[w] = true
			continue
		}
		a.winners, last = append(a.winners, w), w
	}
}

func goesBefore(a, b *state.Entry) int {
	switch byKey := strings.Compare(a.Key, b.Key); {
	case byKey != 0:
		return byKey
	case a.Blind && b.Blind:
		return cmp.Compare(a.ID, b.ID)
	case a.Blind:
		return 1
	case b.Blind:
		return -1
	}
	return state.Compare(&b.Write, &a.Write)
}
