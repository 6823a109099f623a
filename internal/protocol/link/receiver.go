package link

import (
	"encoding/binary"
	"errors"
	"slices"

	"github.com/agreed/agreed/internal/protocol/wire"
)

// maxEvents bounds the messages that wait for the layer above.
const maxEvents = 1 << 16

// A receiver puts segments back in order, and finds the messages in them.
// It grows with the bytes that arrive, never with a length that is declared.
type receiver struct {
	next   uint64            // the first segment that is missing
	early  map[uint64][]byte // segments after it
	stream []byte
	read   int // bytes of stream already handed over
	bitmap [wire.Window / 8]byte
}

// add takes in a segment, and reports whether all is in order.
func (r *receiver) add(seq uint64, data []byte) bool {
	if seq < r.next || seq-r.next >= wire.Window || len(data) > maxSegment {
		return false
	}
	if seq > r.next {
		if r.early == nil {
			r.early = map[uint64][]byte{}
		}
		r.early[seq] = slices.Clone(data)
		return false
	}
	inOrder := len(r.early) == 0
	for data != nil {
		r.stream = append(r.stream, data...)
		r.next++
		data = r.early[r.next]
		delete(r.early, r.next)
	}
	return inOrder
}

// sack returns the bitmap of early segments, valid until the next call.
func (r *receiver) sack() []byte {
	if len(r.early) == 0 {
		return nil
	}
	clear(r.bitmap[:])
	size := 0
	for seq := range r.early {
		bit := int(seq - r.next)
		r.bitmap[bit/8] |= 1 << (bit % 8)
		size = max(size, bit/8+1)
	}
	return r.bitmap[:size]
}

// message returns the next whole message, which is valid until compact.
func (r *receiver) message() (wire.Message, bool, error) {
	rest := r.stream[r.read:]
	if len(rest) < headerSize {
		return wire.Message{}, false, nil
	}
	size := binary.BigEndian.Uint32(rest[1:])
	if rest[0] != bin32 || size > maxBacklog {
		return wire.Message{}, false, errors.New("its header is malformed, or its size past the limit")
	}
	end := headerSize + int(size)
	if len(rest) < end {
		return wire.Message{}, false, nil
	}
	r.read += end
	m, err := wire.DecodeMessage(rest[headerSize:end])
	if r.read == len(r.stream) && cap(r.stream) > keptBuffer {
		r.stream, r.read = nil, 0
	}
	return m, true, err
}

// compact reuses the room of the messages that were handed over.
func (r *receiver) compact() {
	if r.read > 0 {
		r.stream = r.stream[:copy(r.stream, r.stream[r.read:])]
		r.read = 0
	}
}
