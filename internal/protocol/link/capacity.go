package link

import "time"

// capacityRounds is how long a measure of a link's capacity is believed.
const capacityRounds = 10

// A capacity is how many bytes a link has lately had in flight with no queue
// building up. The window will not do for that: it keeps its size while the link
// is idle, and the path may have narrowed since.
type capacity struct {
	bytes         int
	validUntil    time.Duration
	strainedUntil time.Duration
}

func (c *capacity) at(now time.Duration) int {
	if now >= c.validUntil {
		return firstWindow
	}
	return c.bytes
}

// measure follows an acknowledgement of gained bytes, of inFlight that were under way.
func (s *sender) measure(inFlight, gained int, now, queued, round time.Duration) {
	c := &s.capacity
	if gained == 0 || inFlight < datagram/2 {
		return
	}
	c.bytes, c.validUntil = c.at(now), now+capacityRounds*round+2*queued
	switch {
	case s.shrunkAt == now:
		c.bytes = max(datagram, c.bytes*3/4)
	case queued < round/8 && 2*inFlight >= c.bytes:
		c.bytes += gained
	}
	if c.bytes = min(c.bytes, s.window); s.full || queued >= round/8 {
		c.strainedUntil = c.validUntil
	}
}

// Capacity returns about how many bytes every link carries in half a round, or
// in two round trips if that is more. least covers all links, taking one that
// has carried little to be narrow. strained covers only those that have lately
// been given all that they could take. Each is 0 if it covers none.
func (e *Endpoint) Capacity() (least, strained int) {
	lower := func(to *int, n int) {
		if *to == 0 || n < *to {
			*to = n
		}
	}
	for _, p := range e.peers {
		if p.live == nil {
			continue
		}
		c := &p.live.out.capacity
		if lower(&least, 2*c.at(e.now)); e.now < c.strainedUntil {
			lower(&strained, 2*c.bytes)
		}
	}
	return least, strained
}
