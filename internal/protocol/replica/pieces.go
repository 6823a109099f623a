package replica

import (
	"hash/crc64"
	"slices"
	"time"

	"github.com/agreed/agreed/internal/base/pack"
	"github.com/agreed/agreed/internal/protocol/state"
)

// Pieces.
//
// The rule: an entry that is too large for one step of a repair crosses in pieces.
// Each member keeps what it has of it, also through a break, and says so in its
// input. The entry is applied in the run whose piece makes it whole for everyone.
//
// The failures that it prevents: the largest value takes 16 s at 256 kbit/s, and
// every caller would wait for that run, or start it over after each break. And a
// member that applied the entry before the others had it would leave the primary
// state, and could show a value that the group then takes back.

// maxAssemblies is how many entries may be under way at once.
const maxAssemblies = 4

var crcTable = crc64.MakeTable(crc64.ECMA)

// A piece is part of an entry's encoding.
type piece struct {
	id           uint64 // the checksum of the whole
	size, offset int    // size is of the whole, and 0 for no piece
	data         []byte
	remains      []time.Duration // until each of its writes expires, which is no part of the whole
}

func (p *piece) end() int { return p.offset + len(p.data) }

// A holding is how much a member has of one entry.
type holding struct {
	id    uint64
	bytes int
}

func (in *input) holds(id uint64) int {
	if i := slices.IndexFunc(in.held, func(h holding) bool { return h.id == id }); i >= 0 {
		return in.held[i].bytes
	}
	return 0
}

// An assembly is the start of an entry.
type assembly struct {
	id     uint64
	data   []byte
	common int // how much of it every member of the last decision has
}

// A parcel is the entry that this node is sending in pieces.
type parcel struct {
	digest    uint64 // of the entry
	id        uint64
	data      []byte
	delivered bool
}

func (p *parcel) is(e *state.Entry) bool { return p.data != nil && p.digest == e.Digest() }

type pieces struct {
	allowed    bool // by the last decision
	parcel     parcel
	assemblies []*assembly // the one that has waited longest first
}

func (ps *pieces) holdings() (held []holding) {
	for _, a := range ps.assemblies {
		held = append(held, holding{a.id, len(a.data)})
	}
	return held
}

func (ps *pieces) find(id uint64) int {
	return slices.IndexFunc(ps.assemblies, func(a *assembly) bool { return a.id == id })
}

// takeDelivered reports whether e has crossed in pieces, and if so lets go of them.
func (ps *pieces) takeDelivered(e *state.Entry) bool {
	if !ps.parcel.delivered || !ps.parcel.is(e) {
		return false
	}
	ps.parcel = parcel{}
	return true
}

func (ps *pieces) needsPieces(e *state.Entry, budget int) bool {
	return ps.allowed && (e.Size() > budget || ps.parcel.is(e))
}

// nextPiece returns the first piece of e that some member lacks. It changes e.
func (ps *pieces) nextPiece(e *state.Entry, budget int, now time.Duration) piece {
	var remains []time.Duration
	for expires := range e.Times() {
		if remains = append(remains, 0); *expires != 0 {
			remains[len(remains)-1], *expires = max(1, *expires-now), 0
		}
	}
	if !ps.parcel.is(e) {
		w := pack.NewWriter(make([]byte, 0, e.Size()))
		e.Encode(w, 0)
		data := w.Finish()
		ps.parcel = parcel{digest: e.Digest(), id: crc64.Checksum(data, crcTable), data: data}
	}
	p := piece{id: ps.parcel.id, size: len(ps.parcel.data), remains: remains}
	if i := ps.find(p.id); i >= 0 {
		p.offset = min(ps.assemblies[i].common, p.size-1)
	}
	p.data = ps.parcel.data[p.offset:min(p.offset+budget, p.size)]
	return p
}

// assemble takes in a decision's pieces, and returns the entries that they make whole.
func (ps *pieces) assemble(d *decision, now time.Duration) (whole []*state.Entry) {
	if ps.allowed = takesPieces(d); !ps.allowed || !d.differ {
		return nil
	}
	for _, a := range ps.assemblies {
		a.common = commonBytes(d, a.id)
	}
	var taken []uint64 // a sender beyond the limit sends its piece again
	for _, in := range d.inputs {
		if p := &in.piece; p.size > 0 && len(taken) < maxAssemblies && !slices.Contains(taken, p.id) {
			taken = append(taken, p.id)
			if e := ps.add(p, commonBytes(d, p.id), now); e != nil {
				whole = append(whole, e)
			}
		}
	}
	ps.assemblies = slices.Delete(ps.assemblies, 0, max(0, len(ps.assemblies)-maxAssemblies))
	return whole
}

func commonBytes(d *decision, id uint64) int {
	common := state.MaxEntrySize
	for _, in := range d.inputs {
		common = min(common, in.holds(id))
	}
	return common
}

// add adds a piece to its assembly, of which every member had common bytes. It
// returns the entry if it is now whole.
func (ps *pieces) add(p *piece, common int, now time.Duration) *state.Entry {
	a := &assembly{id: p.id}
	if i := ps.find(p.id); i >= 0 {
		a = ps.assemblies[i]
		ps.assemblies = slices.Delete(ps.assemblies, i, i+1)
	}
	if have := len(a.data); p.offset <= have && have < p.end() {
		a.data = append(a.data, p.data[have-p.offset:]...)
	}
	if a.common = common; p.offset <= common {
		a.common = max(common, p.end())
	}
	if a.common < p.size {
		ps.assemblies = append(ps.assemblies, a)
		return nil
	}
	ps.parcel.delivered = ps.parcel.delivered || ps.parcel.id == p.id
	e, r := new(state.Entry), pack.NewReader(a.data)
	if e.Decode(r, now); r.Finish() != nil || crc64.Checksum(a.data, crcTable) != p.id {
		return nil // the next pass sends it anew
	}
	remains := p.remains
	for expires := range e.Times() {
		if len(remains) > 0 && remains[0] > 0 {
			*expires = now + remains[0]
		}
		remains = remains[min(1, len(remains)):]
	}
	return e
}
