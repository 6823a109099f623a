package replica

import (
	"slices"
	"strings"

	"github.com/agreed/agreed/internal/protocol/state"
)

// Fetching a key before it is written.
//
// The rule: while states differ, a node asks the other states for a key before it
// writes it. They answer with their entry, if it has a write that the asker has not
// seen. A write counts only if every member with another state took part in that.
//
// The failure that it prevents: a write that was acknowledged after a heal would
// meet the other side's writes only when the repair reached its key. It could then
// lose to them, and a condition that it had checked would have been false.

const (
	// maxWantBytes bounds the requests in one input, give or take one.
	maxWantBytes = 128 << 10
	// maxOwed is the most keys that an input names as still to be answered. With
	// more, every write waits.
	maxOwed = 64
)

// A want asks for a key's entry, unless it has only writes in that history.
type want struct {
	key  string
	seen state.Seen
}

// fetching is this node's requests. Runs are counted from 1 as they end here.
type fetching struct {
	needed    bool // the last decision had more than one state
	runs      uint64
	validFrom uint64   // an earlier request missed a member that is here now
	answered  uint64   // the requests of this run and before have their answers,
	owed      []string // but for these keys

	wants []want // for the next input
	keys  map[string]bool
	bytes int
}

// fetched reports whether a call may write its key. If not, it asks for the key.
func (c *Replica) fetched(call *Call) bool {
	f := &c.fetch
	if !f.needed {
		return true
	}
	if call.askedIn != 0 && call.askedIn >= f.validFrom {
		return call.askedIn <= f.answered && !slices.Contains(f.owed, call.Key)
	}
	if !f.keys[call.Key] {
		if f.bytes >= maxWantBytes {
			return false
		}
		w := want{key: call.Key}
		if e := c.table.Get(call.Key); e != nil {
			w.seen = e.History()
		}
		f.wants, f.keys[call.Key], f.bytes = append(f.wants, w), true, f.bytes+len(w.key)+len(w.seen)+8
	}
	call.askedIn = f.runs + 1
	return false
}

// request puts the requests in this node's input.
func (f *fetching) request(in *input) {
	if in.wants = f.wants; f.needed {
		in.flags |= flagFetched
		f.wants, f.bytes = nil, 0
		clear(f.keys)
	}
}

// drop follows a run that was dropped, whose answers this node has missed.
func (f *fetching) drop() {
	f.runs++
	f.validFrom = f.runs + 1
}

func (f *fetching) decide(d *decision) {
	f.runs++
	switch f.needed = d.differ && !d.released; {
	case !f.needed:
	case d.me < 0 || !d.allHeard(d.inputs[d.me]):
		f.validFrom = f.runs
	case !anyHas(d.inputs, flagOwes):
		f.answered, f.owed = f.runs-1, nil
		for _, in := range d.inputs {
			for _, key := range in.owed {
				f.owed = append(f.owed, strings.Clone(key))
			}
		}
	}
}

// allHeard reports whether every member with another state than in's decided the
// same run as in did. Groups can be at the same number, but not with one roster.
func (d *decision) allHeard(in *input) bool {
	return !d.some(func(o *input) bool {
		return o.digest != in.digest && (o.lastRun != in.lastRun || o.roster != in.roster)
	})
}

// fetchedBy reports whether in's writes have seen all that any member holds of their keys.
func (d *decision) fetchedBy(in *input) bool {
	return !d.differ || in.has(flagFetched) && d.allHeard(in)
}

// noteWants queues the entries that a decision asks this node for.
func (c *Replica) noteWants(d *decision) {
	r := &c.repair
	if !c.fetch.needed || d.me < 0 {
		r.owed = nil
		return
	}
	before := len(r.owed)
	for _, in := range d.inputs {
		for _, w := range in.wants {
			if in.digest == d.inputs[d.me].digest {
				break
			}
			if e := c.table.Get(w.key); e != nil && e.NewsFor(w.seen) {
				r.owed = append(r.owed, strings.Clone(w.key))
			}
		}
	}
	if len(r.owed) > before { // the first may be half sent
		slices.Sort(r.owed[min(1, before):])
		r.owed = slices.Compact(r.owed)
	}
}
