package clustersim

import (
	"fmt"
	"slices"
	"strings"

	"github.com/agreed/agreed/internal/protocol/replica"
)

const (
	bulkPrefix = "bulk/"
	largeValue = 40_000 // many times what a step of a repair puts on a narrow line
)

// bulk is thousands of keys that are each written once, so that repairs take many
// runs. They are checked apart from the history, which would grow too long.
type bulk struct {
	keys    int
	pending []bulkWrite
	kept    []bulkWrite // acknowledged, by a member that has not lost its state since
	newest  string      // the last key that was acknowledged while the cluster was connected
}

type bulkWrite struct {
	by   *member
	call *replica.Call
}

func isBulk(key string) bool { return strings.HasPrefix(key, bulkPrefix) }

// writeBulk has a member write that many new keys at once, the first with a large value.
func (c *cluster) writeBulk(m *member, keys, size int) {
	if !m.running() {
		return
	}
	c.tell("%s writes %d keys", m.name, keys)
	value := strings.Repeat("v", largeValue)
	for range keys {
		c.bulk.keys++
		call := &replica.Call{Op: replica.Put, Key: fmt.Sprint(bulkPrefix, c.bulk.keys), Value: value, Done: make(chan struct{}, 1)}
		c.bulk.pending, value = append(c.bulk.pending, bulkWrite{m, call}), value[:size]
		m.replica.Submit(call)
	}
	m.host.Do(func() {})
}

// collect takes the answers that a member has given, which come in order.
func (b *bulk) collect(m *member) {
	waiting := false
	b.pending = slices.DeleteFunc(b.pending, func(w bulkWrite) bool {
		if w.by != m || waiting {
			return false
		}
		if waiting = !done(w.call); !waiting && w.call.Err == nil {
			if b.kept = append(b.kept, w); m.c.connected {
				b.newest = w.call.Key
			}
		}
		return !waiting
	})
}

func (b *bulk) abandon(m *member) {
	b.pending = slices.DeleteFunc(b.pending, func(w bulkWrite) bool { return w.by == m })
}

// excuse follows the loss of a member's state, whose writes may have been nowhere else.
func (b *bulk) excuse(m *member) {
	b.kept = slices.DeleteFunc(b.kept, func(w bulkWrite) bool { return w.by == m && !m.c.connected })
}

func (c *cluster) checkNewestBulk(m *member) {
	if key := c.bulk.newest; key != "" && m.replica.Table().Get(key) == nil {
		c.fail(linearizable, "%s would answer that there is no %s", m.name, key)
	}
}

func (c *cluster) checkBulk(m *member) {
	for _, w := range c.bulk.kept {
		if e := m.replica.Table().Get(w.call.Key); e == nil || e.Value != w.call.Value {
			c.fail(acknowledged, "%s, which %s acknowledged, is lost or changed", w.call.Key, w.by.name)
		}
	}
}
