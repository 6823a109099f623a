package state_test

import (
	"cmp"
	"flag"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/agreed/agreed/internal/protocol/state"
)

var (
	long    = flag.Duration("long", 350*time.Millisecond, "how long each property draws histories")
	oneSeed = flag.Uint64("seed", 0, "replay this seed alone")
)

// forSeeds checks a property in one new world after another.
func forSeeds(t *testing.T, property func(*world)) {
	start := cmp.Or(*oneSeed, rand.Uint64()>>16)
	seed := start
	defer func() { t.Logf("seeds %d to %d; replay the last with -seed %[2]d", start, seed) }()
	for began := time.Now(); ; seed++ {
		property(&world{Rand: rand.New(rand.NewPCG(seed, 0)), t: t, values: []string{"", "a", "b"}, torn: map[uint64]uint64{}})
		if *oneSeed != 0 || t.Failed() || time.Since(began) > *long {
			return
		}
	}
}

// A history is the plain model of an entry: every write that it has ever met.
type history struct{ writes, overwritten, expired map[uint64]bool }

func newHistory() history { return history{map[uint64]bool{}, map[uint64]bool{}, map[uint64]bool{}} }

func (h history) write(id uint64) {
	maps.Copy(h.overwritten, h.writes)
	h.writes[id] = true
}

func (h history) join(other history) {
	maps.Copy(h.writes, other.writes)
	maps.Copy(h.overwritten, other.overwritten)
	maps.Copy(h.expired, other.expired)
}

// A replica is one side of a split.
type replica struct {
	table          *state.Table
	model          map[string]history
	writer, serial uint64
	released       bool // it keeps only the greatest write
}

// A backup is a replica's key at some time.
type backup struct {
	entry *state.Entry
	model history
}

// A world is replicas, and what may happen to them.
type world struct {
	*rand.Rand
	t            *testing.T
	keys, values []string
	replicas     []*replica
	backups      []backup
	mixed        bool // some replicas are released
	restless     bool // each write has a new writer

	torn    map[uint64]uint64 // the least generation of each write of a torn run
	dropped int
}

func pick[T comparable](w *world, items []T) T { return items[w.IntN(len(items))] }

func (w *world) populate(replicas, released int, keys ...string) {
	w.keys, w.mixed = keys, released > 0
	for i := range replicas {
		r := &replica{table: state.NewTable(), model: map[string]history{}, released: i < released}
		for _, key := range keys {
			r.model[key] = newHistory()
		}
		w.restart(r)
		w.replicas = append(w.replicas, r)
	}
}

// run takes random steps, and after each one checks the key that it changed.
func (w *world) run(steps int, check func(r *replica, key string)) {
	for range steps {
		r, key := pick(w, w.replicas), pick(w, w.keys)
		switch n := w.IntN(100); {
		case n < 40:
			w.apply(r, w.draft(r, key))
		case n < 75:
			w.join(r, pick(w, w.replicas), key)
		case n < 83:
			w.expire(r, key)
		case n < 87:
			w.restart(r)
		case n < 90:
			w.restore(r)
		default:
			w.tear(r, pick(w, w.replicas), key)
		}
		if e := r.table.Get(key); e != nil {
			check(r, key)
			if w.IntN(4) == 0 {
				w.backups = append(w.backups, backup{e, newHistory()})
				w.backups[len(w.backups)-1].model.join(r.model[key])
			}
		}
	}
}

func (w *world) restart(r *replica) { r.writer, r.serial = w.Uint64()>>1, 0 }

func (w *world) restore(r *replica) {
	if len(w.backups) == 0 {
		return
	}
	b := w.backups[w.IntN(len(w.backups))]
	w.restart(r)
	r.table.Remove(b.entry.Key)
	w.merge(r, b.entry, state.Merging{})
	r.model[b.entry.Key] = newHistory()
	r.model[b.entry.Key].join(b.model)
}

func (w *world) draft(r *replica, key string) *state.Entry {
	if w.restless {
		w.restart(r)
	}
	r.serial++
	e := &state.Entry{Key: key, Write: state.Write{
		Value: pick(w, w.values), Proposer: pick(w, []string{"p", "q"}), ID: r.writer + r.serial, Deleted: w.IntN(4) == 0,
		Waited: w.Int32N(2), TTL: time.Duration(w.IntN(3)) * time.Second, Rank: pick(w, []int64{0, 0, 0, 0, 1, -1}),
		Policy: pick(w, []state.Policy{state.Policy(w.IntN(4)), state.Policy(r.writer % 4), state.Policy(len(w.backups) / 4 % 4)}),
	}}
	if e.Policy.Timed() {
		e.Time = w.Int64N(4)
	}
	if old := r.table.Get(key); old != nil {
		e.Follow(r.writer, old)
	} else {
		e.Begin(r.writer, w.Uint64N(3))
	}
	return e
}

func (w *world) apply(r *replica, e *state.Entry) {
	e.Weight = uint16(1 + w.IntN(3))
	if e.TTL > 0 || e.Deleted {
		e.Expires = time.Duration(1+w.IntN(9)) * time.Second
	}
	w.merge(r, e, state.Merging{Overwrites: true, Released: w.mixed})
	r.model[e.Key].write(e.ID)
}

// merge sends an entry to a replica over the wire.
func (w *world) merge(r *replica, sent *state.Entry, how state.Merging) (changed bool) {
	e, err := decode(encode(sent), 0)
	if err != nil {
		w.t.Fatalf("%+v cannot be decoded: %v", sent, err)
	}
	if r.released {
		e = e.Released()
		old := r.table.Get(e.Key)
		return (old == nil || state.Compare(&e.Write, &old.Write) > 0) && r.table.Replace(e).New != nil
	}
	change := r.table.Merge(e, how)
	w.dropped += len(change.Dropped)
	return change.New != nil
}

func (w *world) join(to, from *replica, key string) (changed bool) {
	e := from.table.Get(key)
	to.model[key].join(from.model[key])
	return e != nil && w.merge(to, e, state.Merging{Released: w.mixed})
}

func (w *world) expire(r *replica, key string) {
	if e := r.table.Get(key); e != nil {
		for mark := range e.Expiries(time.Duration(w.IntN(10)) * time.Second) {
			mark.Weight, mark.Expires = uint16(1+w.IntN(3)), time.Duration(1+w.IntN(9))*time.Second
			r.model[key].expired[mark.Dot()] = true
			w.merge(r, mark, state.Merging{Released: w.mixed})
		}
	}
}

// tear has two replicas with one state each apply its own write and some of the
// run's others, chained as package replica does: one with a condition, then by id.
func (w *world) tear(a, b *replica, key string) {
	w.join(a, b, key)
	w.join(b, a, key)
	if a == b || a.released || b.released || a.table.Get(key) != nil && !alike(a.table.Get(key), b.table.Get(key)) {
		return
	}
	own := map[*replica]*state.Entry{a: w.draft(a, key), b: w.draft(b, key)}
	run := []*state.Entry{own[a], own[b]}
	for range w.IntN(3) {
		run = append(run, w.draft(&replica{table: a.table, writer: w.Uint64() >> 1}, key))
	}
	slices.SortFunc(run[w.IntN(2):], func(a, b *state.Entry) int { return cmp.Compare(a.ID, b.ID) })
	for _, side := range []*replica{a, b} {
		var last *state.Entry
		for _, e := range run {
			if e != own[side] && w.IntN(3) == 0 {
				continue
			}
			if e = e.Clone(); last != nil {
				e.Follow(e.Writer(), last)
			}
			w.torn[e.ID] = min(e.Generation, cmp.Or(w.torn[e.ID], e.Generation))
			w.apply(side, e)
			last = e
		}
	}
}

// settle joins the replicas in a random order until no join changes anything, and
// checks that they then agree.
func (w *world) settle() {
	n := len(w.replicas)
	for round, changed := 0, true; changed; round++ {
		if changed = false; round == 20 {
			w.t.Fatal("the replicas keep changing")
		}
		for _, pair := range w.Perm(n * n) {
			for _, key := range w.keys {
				changed = w.join(w.replicas[pair/n], w.replicas[pair%n], key) || changed
			}
		}
	}
	last := w.replicas[n-1].table
	for _, r := range w.replicas {
		if r.table.Digest(state.Released) != last.Digest(state.Released) || !r.released && r.table.Digest(state.Whole) != last.Digest(state.Whole) {
			w.t.Fatalf("replicas rest at %+v and %+v", r.table.Get(w.keys[0]), last.Get(w.keys[0]))
		}
	}
}
