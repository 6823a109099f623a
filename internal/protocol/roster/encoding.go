package roster

import (
	"errors"
	"time"

	"github.com/agreed/agreed/internal/base/limits"
	"github.com/agreed/agreed/internal/base/pack"
	"github.com/agreed/agreed/internal/protocol/state"
	"github.com/agreed/agreed/internal/protocol/wire"
)

const (
	memberFields = 5
	maxMembers   = limits.Nodes + MaxMissing + maxForgotten
	// maxAbsence keeps a time that was learned from a peer within what can be encoded.
	maxAbsence time.Duration = state.MaxTTL
)

// Bytes returns the encoding, which is both sent and stored. It is never changed in place.
func (r *Roster) Bytes() []byte { return r.encoded }

func (r *Roster) encode() []byte {
	w := pack.NewWriter(nil)
	w.Array(len(r.members))
	for _, m := range r.members {
		w.Array(memberFields)
		w.String(m.Name)
		w.Uint(m.stamp)
		w.Uint(uint64(m.State))
		if len(m.Addr) > wire.MaxAddr {
			m.Addr = ""
		}
		w.String(m.Addr)
		wire.WriteDuration(w, m.Since)
	}
	return w.Finish()
}

// Decode decodes what Bytes returned. No bytes are an empty roster.
func Decode(data []byte) (*Roster, error) {
	decoded := new(Roster)
	if len(data) == 0 {
		return decoded, nil
	}
	r := pack.NewReader(data)
	for n, last := r.Array(maxMembers), ""; n > 0 && r.OK(); n-- {
		extra := r.Record(memberFields)
		m := Member{Name: wire.ReadName(r), stamp: state.ReadCount(r), State: State(r.Count(int(Forgotten)))}
		m.Addr, m.Since = r.String(wire.MaxAddr), wire.ReadDuration(r)
		if r.Skip(extra); m.State == Unknown || m.Name <= last {
			r.Fail(errors.New("a member has no state, or is out of order"))
		}
		decoded.members, last = append(decoded.members, m), m.Name
	}
	if err := r.Finish(); err != nil {
		return nil, err
	}
	decoded.refresh()
	return decoded, nil
}
