package state

import (
	"container/heap"
	"iter"
	"time"
)

type expiry struct {
	at   time.Duration
	slot int32
}

// NextExpiry returns the earliest Expires, if any entry has one.
func (t *Table) NextExpiry() (time.Duration, bool) {
	if len(t.expiring) == 0 {
		return 0, false
	}
	return t.expiring[0].at, true
}

// Due yields the entries that expire by now. They stay in the table.
func (t *Table) Due(now time.Duration) iter.Seq[*Entry] {
	return func(yield func(*Entry) bool) { t.visitDue(0, now, yield) }
}

func (t *Table) visitDue(i int, now time.Duration, yield func(*Entry) bool) bool {
	if i >= len(t.expiring) || t.expiring[i].at > now {
		return true
	}
	return yield(t.slot(t.expiring[i].slot).entry.entry()) && t.visitDue(2*i+1, now, yield) && t.visitDue(2*i+2, now, yield)
}

func (t *Table) schedule(i int32, at time.Duration) { heap.Push(byExpiry{t}, expiry{at, i}) }

func (t *Table) unschedule(i int32) { heap.Remove(byExpiry{t}, int(t.slot(i).heap-1)) }

// byExpiry is a Table as container/heap sees it.
type byExpiry struct{ *Table }

func (h byExpiry) Len() int { return len(h.expiring) }

func (h byExpiry) Less(a, b int) bool { return h.expiring[a].at < h.expiring[b].at }

func (h byExpiry) Swap(a, b int) {
	h.expiring[a], h.expiring[b] = h.expiring[b], h.expiring[a]
	h.slot(h.expiring[a].slot).heap, h.slot(h.expiring[b].slot).heap = int32(a+1), int32(b+1)
}

func (h byExpiry) Push(x any) {
	h.expiring = append(h.expiring, x.(expiry))
	h.slot(x.(expiry).slot).heap = int32(len(h.expiring))
}

func (h byExpiry) Pop() any {
	last := len(h.expiring) - 1
	h.slot(h.expiring[last].slot).heap = 0
	h.expiring = h.expiring[:last]
	return nil
}
