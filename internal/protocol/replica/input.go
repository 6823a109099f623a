package replica

import (
	"encoding/binary"
	"errors"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/hashicorp/go-hclog"

	"github.com/agreed/agreed/agreement"
	"github.com/agreed/agreed/internal/base/limits"
	"github.com/agreed/agreed/internal/base/pack"
	"github.com/agreed/agreed/internal/protocol/logline"
	"github.com/agreed/agreed/internal/protocol/state"
)

const (
	inputFields = 11
	// A digest is written as its index and eight bytes; a zero one not at all.
	digestSize = 9
)

type inputFlags uint8

const (
	flagDeclines    inputFlags = 1 << iota // it will not lead
	flagJoined                             // it is in a group already
	flagComplete                           // its peers are an exact list, and all are linked
	flagHasBranches                        // even an empty state speaks
	flagMore                               // it has more repairs to send
)

// An input is what one member brings to a run.
type input struct {
	name     string
	own      bool // it is this very process's
	digest   uint64
	progress uint64
	floor    uint64
	claim    int // over how many members it leads now
	priority int
	flags    inputFlags

	writes   []state.Entry
	branches *state.Digests
	leaves   []branchLeaves
	repairs  []state.Entry
}

func (in *input) has(flag inputFlags) bool { return in.flags&flag != 0 }

func anyHas(inputs []*input, flag inputFlags) bool {
	return slices.ContainsFunc(inputs, func(in *input) bool { return in.has(flag) })
}

func allHave(inputs []*input, flag inputFlags) bool {
	return !slices.ContainsFunc(inputs, func(in *input) bool { return !in.has(flag) })
}

type branchLeaves struct {
	branch  uint8
	digests state.Digests
}

// input returns this node's input to the next run. Each run needs bytes of its
// own, since a frame that is withheld outlives its run.
func (c *Replica) input() []byte {
	in := input{name: c.e.Name(), digest: c.table.Digest(), progress: c.table.Progress, floor: c.table.Floor, writes: c.calls.writes}
	in.flags = c.beginAttempt()
	c.bid(&in)
	size := 64 + len(in.name) + c.calls.bytes + c.repair.contribute(&in, c.table)
	return in.append(make([]byte, 0, size), c.clock())
}

func (in *input) append(dst []byte, now time.Duration) []byte {
	w := pack.NewWriter(dst)
	w.Array(inputFields)
	w.String(in.name)
	w.Uint(in.digest)
	w.Uint(in.progress)
	w.Uint(in.floor)
	w.Uint(uint64(in.claim))
	w.Int(int64(in.priority))
	if in.branches != nil {
		in.flags |= flagHasBranches
	}
	w.Uint(uint64(in.flags))
	writeEntries(w, in.writes, now)
	writeDigests(w, in.branches)
	w.Array(len(in.leaves))
	for i := range in.leaves {
		w.Array(2)
		w.Uint(uint64(in.leaves[i].branch))
		writeDigests(w, &in.leaves[i].digests)
	}
	writeEntries(w, in.repairs, now)
	return w.Finish()
}

func writeEntries(w *pack.Writer, entries []state.Entry, now time.Duration) {
	w.Array(len(entries))
	for i := range entries {
		entries[i].Write(w, now)
	}
}

func writeDigests(w *pack.Writer, digests *state.Digests) {
	var sparse []byte
	for i := 0; digests != nil && i < len(digests); i++ {
		if digests[i] != 0 {
			sparse = binary.BigEndian.AppendUint64(append(sparse, byte(i)), digests[i])
		}
	}
	w.Bytes(sparse)
}

// decode reads a decision's inputs, and sorts them by name. Two lives of a node
// may both have one. One that is malformed is left out, as it is by everyone else.
func (c *Replica) decode(raw []agreement.Input) []*input {
	a := &c.applier
	a.decoded = slices.Grow(a.decoded[:0], len(raw))[:len(raw)]
	for i, r := range raw {
		in := &a.decoded[i]
		if err := a.decodeInput(in, r.Data, c.clock()); err != nil {
			c.cfg.Log(logline.Line{
				Level: hclog.Warn, Topic: "input", Text: "a member's input is malformed",
				Fields: []logline.Field{{Name: "member", Value: in.name}, {Name: "cause", Value: err.Error()}},
			})
			continue
		}
		in.own = r.Name == c.series.Alias()
		a.inputs = append(a.inputs, in)
	}
	slices.SortStableFunc(a.inputs, func(x, y *input) int { return strings.Compare(x.name, y.name) })
	return a.inputs
}

func (a *applier) decodeInput(in *input, data []byte, now time.Duration) error {
	r := pack.NewReader(data)
	extra := r.Record(inputFields)
	in.name, in.digest, in.progress, in.floor = r.View(limits.Name), r.Uint(), state.ReadCount(r), state.ReadCount(r)
	in.claim, in.priority, in.flags = r.Count(limits.Nodes), int(r.Int()), inputFlags(r.Uint())
	r.Fail(limits.CheckName(in.name))
	in.writes = a.readEntries(r, now)
	if sparse := r.Bytes(state.Fanout * digestSize); in.has(flagHasBranches) {
		in.branches = new(state.Digests)
		readDigests(r, sparse, in.branches)
	}
	for n := r.Array(state.Fanout); n > 0 && r.OK(); n-- {
		more := r.Record(2)
		l := branchLeaves{branch: uint8(r.Count(math.MaxUint8))}
		readDigests(r, r.Bytes(state.Fanout*digestSize), &l.digests)
		r.Skip(more)
		in.leaves = append(in.leaves, l)
	}
	in.repairs = a.readEntries(r, now)
	r.Skip(extra)
	return r.Finish()
}

func (a *applier) readEntries(r *pack.Reader, now time.Duration) []state.Entry {
	from := len(a.entries)
	for n := r.Array(math.MaxInt); n > 0 && r.OK(); n-- {
		a.entries = append(a.entries, state.Entry{})
		a.entries[len(a.entries)-1].Read(r, now)
	}
	return a.entries[from:]
}

func readDigests(r *pack.Reader, sparse []byte, into *state.Digests) {
	if len(sparse)%digestSize != 0 {
		r.Fail(errors.New("digests are cut short"))
		return
	}
	for ; len(sparse) > 0; sparse = sparse[digestSize:] {
		into[sparse[0]] = binary.BigEndian.Uint64(sparse[1:])
	}
}
