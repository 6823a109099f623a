package clustersim

import (
	"slices"
	"time"

	"github.com/agreed/agreed/internal/protocol/replica"
	"github.com/agreed/agreed/internal/protocol/state"
)

// deletedKey is deleted while a member is away.
const deletedKey = "deleted"

// playAfterTheHeal is the second act, for a cluster that was split: now that it has
// settled, its history must be linearizable again. A member that was down across a
// merge comes back in it.
func (c *cluster) playAfterTheHeal() {
	if c.connected {
		return
	}
	awake, sleeper, deleted := c.members, pick(c, c.members...), false
	if sleeper.disk != nil && len(c.members) >= 3 && c.canSpare(sleeper) && !c.mixed && c.minMembers == 0 {
		awake = c.sleepThroughAMerge(sleeper)
		deleted = sleeper.host == nil && c.deleteAndOutwait(awake)
	}
	if c.failure != nil {
		return
	}
	c.tell("the heal has settled")
	h := &c.history
	h.since, h.initial = h.next(), map[string]string{}
	for i := range c.keys {
		delete(h.latest, keyName(i))
		if e := new(state.Entry); awake[0].replica.Table().Read(keyName(i), e) && !e.Deleted {
			h.saw(e)
			h.initial[e.Key], h.latest[e.Key] = e.Value, e
		}
	}
	c.connected = true
	c.resume()
	if sleeper.host == nil {
		sleeper.start()
		for i := range c.keys {
			sleeper.begin(replica.Call{Op: replica.Get, Key: keyName(i)})
		}
		c.Run(c.Between(0, 2*time.Second))
	}
	for _, m := range c.members {
		m.addCaller()
	}
	c.play(2 * time.Second)
	if c.checkEnd(); deleted {
		if e := sleeper.replica.Table().Get(deletedKey); e != nil && !e.Deleted {
			c.fail(buried, "a deleted key came back with %s", sleeper.name)
		}
	}
}

// resume lets calls begin again, with no caller left from the act before.
func (c *cluster) resume() {
	c.calm = false
	for _, m := range c.members {
		m.resting = 0
	}
}

// sleepThroughAMerge splits one member off, and has both sides write. The sleeper
// stops, and the rest merge. It returns those.
func (c *cluster) sleepThroughAMerge(sleeper *member) (awake []*member) {
	awake = slices.DeleteFunc(slices.Clone(c.members), func(m *member) bool { return m == sleeper })
	lone := pick(c, awake...)
	rest := slices.DeleteFunc(slices.Clone(c.members), func(m *member) bool { return m == lone })
	if !c.canSpare(lone) {
		return c.members
	}
	cut := func(cut bool) {
		for _, m := range rest {
			c.SetCut(lone.name, m.name, cut)
		}
	}
	c.tell("%s is split off", lone.name)
	cut(true)
	c.await("in the split", c.members, func() bool { return c.settled(rest) && c.settled([]*member{lone}) })
	lone.begin(replica.Call{Op: replica.Put, Key: keyName(0), Value: "from the lone side"})
	for _, key := range []string{deletedKey, "other", "another"} {
		sleeper.begin(replica.Call{Op: replica.Put, Key: key, Value: key + " from the large side"})
	}
	c.await("in the split", c.members, func() bool { return c.settled(rest) && c.settled([]*member{lone}) })
	sleeper.leave()
	cut(false)
	c.await("with one asleep", awake, func() bool { return c.settled(awake) })
	return awake
}

// deleteAndOutwait deletes a key and lets its tombstone's time pass, if that is short.
func (c *cluster) deleteAndOutwait(awake []*member) bool {
	if c.failure != nil || c.tombstoneTTL > c.long(time.Minute) {
		return false
	}
	awake[0].begin(replica.Call{Op: replica.Delete, Key: deletedKey})
	c.Run(c.tombstoneTTL * 3 / 2)
	c.await("after the deletion", awake, func() bool { return c.settled(awake) })
	return true
}
