package agreement

// A cursor records which of a growing list of facts have crossed one link, in
// either direction.
type cursor struct {
	next int // every fact before this one has
	// One bit for each fact that came in on the link. The first 64 are kept
	// apart, so that a small run allocates none.
	low  uint64
	high []uint64
}

// received notes that the neighbor has fact i.
func (c *cursor) received(i int) {
	if i < c.next {
		return
	}
	if i < 64 {
		c.low |= 1 << i
		return
	}
	for len(c.high) < i/64 {
		c.high = append(c.high, 0)
	}
	c.high[i/64-1] |= 1 << (i % 64)
}

func (c *cursor) cameIn(i int) bool {
	if i < 64 {
		return c.low&(1<<i) != 0
	}
	return i/64 <= len(c.high) && c.high[i/64-1]&(1<<(i%64)) != 0
}

// news returns the facts that have not crossed the link, and counts them as sent.
func news[T any](facts []T, c *cursor) []T {
	from, count := c.next, 0
	c.next = len(facts)
	for i := from; i < len(facts); i++ {
		if !c.cameIn(i) {
			count++
		}
	}
	if count == 0 {
		return nil
	}
	if count == len(facts)-from {
		return facts[from:len(facts):len(facts)]
	}
	fresh := make([]T, 0, count)
	for i := from; i < len(facts); i++ {
		if !c.cameIn(i) {
			fresh = append(fresh, facts[i])
		}
	}
	return fresh
}

// oldestNews is like news, but for the first such fact alone.
func oldestNews[T any](facts []T, c *cursor) []T {
	for c.next < len(facts) && c.cameIn(c.next) {
		c.next++
	}
	return news(facts[:min(c.next+1, len(facts))], c)
}
