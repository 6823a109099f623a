// Package wire encodes what nodes send each other around their frames:
// packets, and the messages that links carry. docs/wire.md is its
// specification.
//
// Decoded byte slices are part of the input, not copies.
package wire

import (
	"errors"
	"fmt"
	"math"

	"github.com/agreed/agreed/internal/base/pack"
)

// Version is the wire version of packets and of all that they carry.
const Version = 1

// magic tells our packets from stray ones. It, the version and the kind open
// a packet in every version, so that any two nodes can name their difference.
const magic = "ag"

// A Kind is a type of packet.
type Kind uint8

// The kinds of packet, and what each keeps in a Packet's fields.
const (
	Refusal Kind = iota // Number: the refused incarnation. Body: the cause, as text.
	Knock               // Header: a Greeting. Body: its MAC.
	Hello               // Header: a Greeting. Body: Noise's first message.
	Welcome             // Session: the receiver's. Body: Noise's second message.
	Data                // Session: the receiver's. Number: the nonce. Body: an encrypted Payload.
)

// A Packet is the clear outer layer of all that a transport carries.
type Packet struct {
	Kind    Kind
	Session uint32
	Number  uint64
	Header  []byte
	Body    []byte
}

// A VersionError is a packet of another wire version.
type VersionError struct {
	Version uint64
	Kind    Kind
}

func (e *VersionError) Error() string {
	return fmt.Sprintf("wire versions differ: %d here, %d there", Version, e.Version)
}

// Append appends the packet's encoding to dst.
func (p *Packet) Append(dst []byte) []byte {
	return append(p.AppendHead(dst, len(p.Body)), p.Body...)
}

// AppendHead appends all but the body, of that size, which the caller appends.
func (p *Packet) AppendHead(dst []byte, size int) []byte {
	w := pack.NewWriter(dst)
	w.Array(7)
	w.String(magic)
	w.Uint(Version)
	w.Uint(uint64(p.Kind))
	w.Uint(uint64(p.Session))
	w.Uint(p.Number)
	w.Bytes(p.Header)
	w.BytesHeader(size)
	return w.Finish()
}

// DecodePacket decodes a packet. One of another version is a *VersionError.
func DecodePacket(data []byte) (Packet, error) {
	r := pack.NewReader(data)
	rest := r.Record(3)
	if string(r.Bytes(len(magic))) != magic {
		r.Fail(errors.New("not an agreed packet"))
	}
	version := r.Uint()
	p := Packet{Kind: Kind(r.Count(math.MaxUint8))}
	if r.OK() && version != Version {
		_ = r.Finish()
		return Packet{}, &VersionError{Version: version, Kind: p.Kind}
	}
	if rest < 4 {
		r.Fail(errors.New("packet lacks fields"))
	}
	p.Session = readSession(r)
	p.Number = r.Uint()
	p.Header = r.Bytes(len(data))
	p.Body = r.Bytes(len(data))
	r.Skip(rest - 4)
	return p, r.Finish()
}

func readSession(r *pack.Reader) uint32 {
	id := r.Uint()
	if id > math.MaxUint32 {
		r.Fail(fmt.Errorf("session %d is too large", id))
	}
	return uint32(id)
}
