// Package roster is the members that a node has known, and where they were.
//
// The members of a group change their rosters only by decisions, all in the same
// way, so equal rosters stay equal. Rosters that differ are merged.
//
// Whenever the set of present members changes, they get a stamp above all others.
// A stamp thus orders the sightings of a member with no clock. Forgetting marks
// one sighting, and a later one, from the other side of a split, overrules it.
package roster

import (
	"cmp"
	"hash/fnv"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/agreed/agreed/internal/base/pack"
)

const (
	// MaxMissing is the most members that are waited for. Past it, those that
	// were seen longest ago are forgotten.
	MaxMissing = 1024
	// maxForgotten is how many of the forgotten keep a mark, which stops an older
	// roster from bringing them back.
	maxForgotten = 128
	maxStamp     = math.MaxInt64
)

// A State is where a member stands. Any state gives way to Present.
//
//	Present ──▶ Missing ──▶ Forgotten ──▶ Unknown
type State uint8

// The states of a member.
const (
	Unknown State = iota
	Present
	Missing
	Forgotten
)

// A Member is one name in a roster.
type Member struct {
	Name  string
	State State
	stamp uint64

	// These are hints, in which equal rosters may differ.
	Addr  string
	Since time.Duration // when it went missing, on this node's clock
}

// A Roster is a set of members. The zero value is empty.
type Roster struct {
	members []Member // by name

	// These follow from members, by refresh.
	digest  uint64
	missing []string
	oldest  time.Duration
	encoded []byte
}

// Digest stands for the names, their stamps, and who is forgotten.
func (r *Roster) Digest() uint64 { return r.digest }

// Members returns all members by name, to read.
func (r *Roster) Members() []Member { return r.members }

// Missing returns the names of the missing members, sorted, to read.
func (r *Roster) Missing() []string { return r.missing }

// MissingSince returns the earliest Since, if any member is missing.
func (r *Roster) MissingSince() (time.Duration, bool) { return r.oldest, len(r.missing) > 0 }

// State returns the state of that member.
func (r *Roster) State(name string) State {
	if i, ok := r.search(name); ok {
		return r.members[i].State
	}
	return Unknown
}

func (r *Roster) search(name string) (int, bool) {
	return slices.BinarySearchFunc(r.members, name, func(m Member, name string) int { return strings.Compare(m.Name, name) })
}

// member returns that member, which it adds as Unknown if need be.
func (r *Roster) member(name string) *Member {
	i, ok := r.search(name)
	if !ok {
		r.members = slices.Insert(r.members, i, Member{Name: strings.Clone(name)})
	}
	return &r.members[i]
}

// A Change is what one decision says of the members.
type Change struct {
	Now     time.Duration
	Present []string          // sorted
	Addrs   map[string]string // of those that this node has a link to
	Shared  []Shared
	Forget  []string // any that are not missing stay as they are
}

// Shared is another node's roster, and the time on that node's clock.
type Shared struct {
	Roster *Roster
	Clock  time.Duration
}

// Apply applies a change, and returns the members that were missing and are now forgotten.
func (r *Roster) Apply(c *Change) (forgotten []string) {
	before := r.missing
	for _, s := range c.Shared {
		r.merge(s, c.Now)
	}
	r.observe(c)
	for _, name := range c.Forget {
		if r.State(name) == Missing {
			r.member(name).forget()
		}
	}
	for _, name := range r.surplus(Missing, MaxMissing) {
		r.member(name).forget()
	}
	for _, name := range before {
		if r.State(name) == Forgotten {
			forgotten = append(forgotten, name)
		}
	}
	for _, name := range r.surplus(Forgotten, maxForgotten) {
		r.member(name).State = Unknown
	}
	r.members = slices.DeleteFunc(r.members, func(m Member) bool { return m.State == Unknown })
	r.refresh()
	return forgotten
}

func (m *Member) forget() { m.State, m.Addr, m.Since = Forgotten, "", 0 }

func (r *Roster) merge(s Shared, now time.Duration) {
	for _, theirs := range s.Roster.members {
		theirs.Since = now - min(max(0, s.Clock-theirs.Since), maxAbsence)
		switch mine := r.member(theirs.Name); {
		case theirs.stamp < mine.stamp:
		case theirs.State == Forgotten:
			mine.stamp = theirs.stamp
			mine.forget()
		case theirs.stamp > mine.stamp || mine.State == Unknown:
			mine.State, mine.stamp, mine.Since, mine.Addr = theirs.State, theirs.stamp, theirs.Since, cmp.Or(theirs.Addr, mine.Addr)
		case mine.State == Missing && theirs.State == Missing:
			mine.Since, mine.Addr = min(mine.Since, theirs.Since), cmp.Or(mine.Addr, theirs.Addr)
		}
	}
}

// observe notes who is present. Whether that has changed is read from the stamps,
// and not from the states: a node that dropped a run has other states than the rest.
func (r *Roster) observe(c *Change) {
	for _, name := range c.Present {
		r.member(name)
	}
	var top uint64
	for i := range r.members {
		top = max(top, r.members[i].stamp)
	}
	changed := false
	for i := range r.members {
		m := &r.members[i]
		_, present := slices.BinarySearch(c.Present, m.Name)
		changed = changed || present != (m.stamp == top && m.State != Forgotten && m.State != Unknown)
		switch {
		case present:
			m.State, m.Since, m.Addr = Present, 0, cmp.Or(c.Addrs[m.Name], m.Addr)
		case m.State == Present:
			m.State, m.Since = Missing, c.Now
		}
	}
	for i := range r.members {
		if m := &r.members[i]; changed && m.State == Present {
			m.stamp = min(top+1, maxStamp)
		}
	}
}

// surplus returns the members in that state beyond a limit: those seen longest ago.
func (r *Roster) surplus(state State, limit int) (names []string) {
	all := slices.DeleteFunc(slices.Clone(r.members), func(m Member) bool { return m.State != state })
	slices.SortStableFunc(all, func(a, b Member) int { return cmp.Compare(a.stamp, b.stamp) })
	for _, m := range all[:max(0, len(all)-limit)] {
		names = append(names, m.Name)
	}
	return names
}

func (r *Roster) refresh() {
	r.missing, r.oldest = nil, math.MaxInt64
	w := pack.NewWriter(nil)
	for _, m := range r.members {
		w.String(m.Name)
		w.Uint(m.stamp)
		w.Bool(m.State == Forgotten)
		if m.State == Missing {
			r.missing, r.oldest = append(r.missing, m.Name), min(r.oldest, m.Since)
		}
	}
	hash := fnv.New64a()
	_, _ = hash.Write(w.Finish()) // a hash never fails
	r.digest, r.encoded = hash.Sum64(), r.encode()
}
