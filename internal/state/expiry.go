package state

import (
	"container/heap"
	"iter"
	"time"
)

// NextExpiry returns the earliest Expires, if any entry has one.
func (t *Table) NextExpiry() (time.Duration, bool) {
	if len(t.expiring) == 0 {
		return 0, false
	}
	return t.entries[t.expiring[0]].Expires, true
}

// Due yields the entries that expire by now. They stay in the table.
func (t *Table) Due(now time.Duration) iter.Seq[*Entry] {
	return func(yield func(*Entry) bool) { t.visitDue(0, now, yield) }
}

func (t *Table) visitDue(place int, now time.Duration, yield func(*Entry) bool) bool {
	if place >= len(t.expiring) {
		return true
	}
	e := t.entries[t.expiring[place]]
	return e.Expires > now || yield(e) && t.visitDue(2*place+1, now, yield) && t.visitDue(2*place+2, now, yield)
}

func (t *Table) schedule(i int32) { heap.Push((*byExpiry)(t), i) }

func (t *Table) unschedule(i int32) { heap.Remove((*byExpiry)(t), int(t.slots[i].heap-1)) }

// byExpiry is a Table as container/heap sees it.
type byExpiry Table

func (h *byExpiry) Len() int { return len(h.expiring) }

func (h *byExpiry) Less(a, b int) bool {
	return h.entries[h.expiring[a]].Expires < h.entries[h.expiring[b]].Expires
}

func (h *byExpiry) Swap(a, b int) {
	h.expiring[a], h.expiring[b] = h.expiring[b], h.expiring[a]
	h.slots[h.expiring[a]].heap, h.slots[h.expiring[b]].heap = int32(a+1), int32(b+1)
}

func (h *byExpiry) Push(x any) {
	i := x.(int32)
	h.expiring = append(h.expiring, i)
	h.slots[i].heap = int32(len(h.expiring))
}

func (h *byExpiry) Pop() any {
	last := len(h.expiring) - 1
	h.slots[h.expiring[last]].heap = 0
	h.expiring = h.expiring[:last]
	return nil
}
