package clustersim

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/agreed/agreed/internal/protocol/replica"
)

const counterPrefix = "count/"

// A part is what one life has added to the counter, in ones. It adds as package counter does.
type part struct {
	by             *member
	life           *life
	key            string
	added, unknown int
	excused        bool // its node has lost its state, or some of it
}

func isCounter(key string) bool { return strings.HasPrefix(key, counterPrefix) }

// beginCounting has a member's new life add to the counter until faults stop.
func (m *member) beginCounting() {
	if c := m.c; c.counts && c.act == 0 {
		p := &part{by: m, life: m.life, key: fmt.Sprint(counterPrefix, len(c.parts))}
		c.parts = append(c.parts, p)
		p.rest()
	}
}

func (p *part) rest() { p.by.c.After(p.by.c.Between(0, p.by.c.think), p.add) }

func (p *part) add() {
	switch m := p.by; {
	case m.c.act > 0 || m.life != p.life || m.host == nil:
	case !m.running() || !m.c.history.begun:
		p.rest()
	default:
		read := m.prepare(replica.Call{Op: replica.Inspect, Key: p.key})
		read.then = func() { m.c.After(0, func() { p.write(read) }) }
		m.submit(read)
	}
}

func (p *part) write(read *operation) {
	m := p.by
	if read.err != nil || m.c.act > 0 || m.life != p.life || !m.running() {
		p.rest()
		return
	}
	total := 0
	if read.call.Entry != nil {
		total, _ = strconv.Atoi(read.call.Entry.Value)
	}
	op := m.prepare(replica.Call{Op: replica.Update, Key: p.key, Value: strconv.Itoa(total + 1), Over: replica.Version{ID: read.call.Entry.Token()}})
	op.then = func() {
		switch {
		case op.err == nil:
			p.added++
		case op.unknown():
			p.unknown++
		}
		p.rest()
	}
	m.submit(op)
}

func (c *cluster) checkCounter(m *member) {
	for _, p := range c.parts {
		total := 0
		if e := m.replica.Table().Get(p.key); e != nil {
			total, _ = strconv.Atoi(e.Value)
		}
		if total > p.added+p.unknown || total < p.added && (!p.excused || c.connected && c.history.since == 0) {
			c.fail(counted, "%s added %d, and perhaps %d more, but %s is %d", p.by.name, p.added, p.unknown, p.key, total)
		}
	}
}
