package state

import (
	"encoding/binary"
	"strings"
	"time"
)

// A packed is an Entry as a table keeps it: one allocation, with no pointer for
// the garbage collector to follow. It is never stored or sent. Its layout is
//
//	generation 8, id 8, rank 4, weight 2, flags 1,
//	lengths of key 2, proposer 1 and ancestors 1,
//	key, proposer, ancestors, [time to live 8, expires 8,] value
type packed string

const (
	headerSize = 27
	timesSize  = 16

	packedDeleted = 1
	packedTimes   = 2
)

var little = binary.LittleEndian

func packEntry(e *Entry) packed {
	var header [headerSize]byte
	var room [timesSize]byte
	times := room[:0]
	little.PutUint64(header[0:], e.Generation)
	little.PutUint64(header[8:], e.ID)
	little.PutUint32(header[16:], uint32(e.Rank))
	little.PutUint16(header[20:], e.Weight)
	if e.Deleted {
		header[22] |= packedDeleted
	}
	if e.TTL != 0 || e.Expires != 0 {
		header[22] |= packedTimes
		times = little.AppendUint64(little.AppendUint64(times, uint64(e.TTL)), uint64(e.Expires))
	}
	little.PutUint16(header[23:], uint16(len(e.Key)))
	header[25], header[26] = byte(len(e.Proposer)), byte(len(e.Ancestors))

	var b strings.Builder
	b.Grow(headerSize + len(e.Key) + len(e.Proposer) + len(e.Ancestors) + len(times) + len(e.Value))
	b.Write(header[:])
	b.WriteString(e.Key)
	b.WriteString(e.Proposer)
	b.WriteString(e.Ancestors)
	b.Write(times)
	b.WriteString(e.Value)
	return packed(b.String())
}

func (p packed) key() string {
	return string(p[headerSize:][:int(p[23])|int(p[24])<<8])
}

func (p packed) deleted() bool { return p[22]&packedDeleted != 0 }

// unpack sets e, whose strings are then parts of p.
func (p packed) unpack(e *Entry) {
	header := []byte(p[:headerSize])
	*e = Entry{
		Key: p.key(), Generation: little.Uint64(header[0:]), ID: little.Uint64(header[8:]),
		Rank: int32(little.Uint32(header[16:])), Weight: little.Uint16(header[20:]), Deleted: p.deleted(),
	}
	rest := string(p[headerSize+len(e.Key):])
	e.Proposer, rest = rest[:p[25]], rest[p[25]:]
	e.Ancestors, rest = rest[:p[26]], rest[p[26]:]
	if p[22]&packedTimes != 0 {
		times := []byte(rest[:timesSize])
		e.TTL, e.Expires = time.Duration(little.Uint64(times)), time.Duration(little.Uint64(times[8:]))
		rest = rest[timesSize:]
	}
	e.Value = rest
}

func (p packed) entry() *Entry {
	e := new(Entry)
	p.unpack(e)
	return e
}

// lend makes the strings of e, from which p was packed, parts of p.
func (p packed) lend(e *Entry) {
	rest := string(p[headerSize:])
	for _, field := range []*string{&e.Key, &e.Proposer, &e.Ancestors} {
		*field, rest = rest[:len(*field)], rest[len(*field):]
	}
	e.Value = rest[len(rest)-len(e.Value):]
}
