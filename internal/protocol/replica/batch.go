package replica

import (
	"slices"

	"github.com/agreed/agreed/internal/protocol/state"
)

// maxWriteBytes bounds the callers' writes in one input.
const maxWriteBytes = 1 << 20

// A keyUse is what the next run has of one key from this node.
//
// A write with a condition has its key to itself. It may lose where a later Put is
// applied, and after a dropped run the history could not tell which had been.
type keyUse uint8

const (
	unused keyUse = iota
	putOnly
	held   // it has none, and takes no caller's, as an earlier call has to wait
	closed // it takes no more writes, so that none passes one that waits
)

// A list is one of an input's lists of writes.
type list uint8

const (
	inWrites list = iota
	inLater
	inPuts
)

// A batch is this node's writes for the next run, and then for the present one.
type batch struct {
	calls    []*Call
	answered int            // of those, while the run is applied
	writes   []state.Entry  // one of each key, as a released member expects
	later    []state.Entry  // further Puts of those keys, and expiries of rivals
	puts     []*state.Entry // the drafts that are bare
	keys     map[string]keyUse
	bytes    int
	full     bool
}

// usualSize is about the size of the encoding, which bytes bounds.
func (b *batch) usualSize() int { return b.bytes - sizeSlack*(len(b.writes)+len(b.later)+len(b.puts)) }

func (b *batch) empty() bool { return len(b.writes)+len(b.later)+len(b.puts) == 0 }

// addCall puts a call's draft in the batch, if there is room. Once a write does not
// fit, no later one passes it. use is that of its key so far, and many allows
// several Puts of it.
func (b *batch) addCall(call *Call, use keyUse, many bool) bool {
	if use >= held || use == putOnly && (!many || call.Op != Put) {
		return b.hold(call.Key)
	}
	if b.full = b.full || b.bytes+call.draft.Size() > maxWriteBytes; b.full {
		return false
	}
	switch {
	case call.draft.Bare:
		call.list, call.place = inPuts, len(b.puts)
		b.puts, b.bytes, b.keys[call.Key] = append(b.puts, &call.draft), b.bytes+call.draft.Size(), putOnly
	case use == putOnly:
		call.list, call.place = inLater, len(b.later)
		b.addLater(&call.draft)
	default:
		call.list, call.place = inWrites, len(b.writes)
		b.add(&call.draft)
	}
	call.sent, b.calls = true, append(b.calls, call)
	return true
}

// holdFor keeps later calls from passing one that waits, if it has been in a run.
// It returns false.
func (b *batch) holdFor(call *Call) bool { return call.sent && b.hold(call.Key) }

func (b *batch) hold(key string) bool {
	if use := b.keys[key]; use == unused {
		b.keys[key] = held
	} else if use == putOnly {
		b.keys[key] = closed
	}
	return false
}

func (b *batch) add(w *state.Entry) {
	b.writes, b.bytes = append(b.writes, *w), b.bytes+w.Size()
	if w.Blind {
		b.keys[w.Key] = putOnly
	} else {
		b.keys[w.Key] = closed
	}
}

func (b *batch) addLater(w *state.Entry) { b.later, b.bytes = append(b.later, *w), b.bytes+w.Size() }

func (b *batch) reset() {
	clear(b.calls)
	clear(b.writes)
	clear(b.later)
	clear(b.puts)
	b.answered = 0
	clear(b.keys)
	b.calls, b.writes, b.later, b.puts, b.bytes, b.full = b.calls[:0], b.writes[:0], b.later[:0], b.puts[:0], 0, false
}

// answerNext answers the batch's next call if w, which has just been applied, is its
// write. Most are applied in order, and their callers can wake while the rest are.
func (c *Replica) answerNext(d *decision, w *state.Entry) {
	b := &c.calls.batch
	if b.answered < len(b.calls) && d.ownWrite(b.calls[b.answered]) == w {
		c.answerWinner(b.calls[b.answered], w)
		b.answered++
	}
}

// answerRest answers the other calls whose writes were applied. The rest go first next time.
func (c *Replica) answerRest(d *decision) {
	b := &c.calls.batch
	losers := b.calls[:0]
	for _, call := range b.calls[b.answered:] {
		if w := d.ownWrite(call); w != nil && !c.applier.beaten[w] {
			c.answerWinner(call, w)
		} else if !call.ended {
			call.losses++
			call.noteAttempt()
			losers = append(losers, call)
		}
	}
	c.calls.endRun(losers)
}

// answerWinner is the last use of call, which its caller may then use again.
func (c *Replica) answerWinner(call *Call, w *state.Entry) {
	if !call.ended {
		call.draft.Generation, call.draft.Weight = w.Generation, w.Weight
		call.Entry, call.Won = &call.draft, true
		c.answer(call, c.storage.changes+1)
	}
}

// ownWrite returns a call's write as it is in the decision, or nil if it does not count.
func (d *decision) ownWrite(call *Call) *state.Entry {
	if d.me < 0 || !d.primary.heldBy(d.inputs[d.me]) {
		return nil
	}
	writes := d.inputs[d.me].lists()[call.list]
	if call.place >= len(writes) {
		return nil
	}
	return &writes[call.place]
}

func (in *input) lists() [3][]state.Entry {
	return [...][]state.Entry{inWrites: in.writes, inLater: in.later, inPuts: in.puts}
}

// dropRun notes that others may decide the run that this node gave up, and what
// each of its writes was to replace. The table has not changed since they were drafted.
func (q *calls) dropRun(t *state.Table) {
	open := slices.DeleteFunc(q.batch.calls, func(call *Call) bool { return call.ended })
	for _, call := range open {
		call.doubtful, call.madeAt, call.parent = true, t.Floor+1, 0
		if old := t.Get(call.Key); old != nil {
			call.madeAt, call.parent = old.Generation+1, old.Dot()
		}
	}
	q.endRun(open)
}

// endRun makes room for the next run's writes, and puts those calls of the last
// at the head of the queue.
func (q *calls) endRun(again []*Call) {
	q.waiting = slices.Insert(q.waiting, 0, again...)
	q.batch.reset()
}
