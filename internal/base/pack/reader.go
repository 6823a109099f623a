// Package pack reads and writes msgpack one field at a time.
//
// msgpack.Unmarshal trusts declared lengths and recurses without limit, so a
// few hostile bytes can end the process. A Reader checks every length against
// the bytes that remain, allocates only for strings, and never recurses.
//
// The commonest forms are read and written here, since the library's calls cost
// more than they do. It sees to all the others.
package pack

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"unsafe"

	"github.com/vmihailenco/msgpack/v5"
	"github.com/vmihailenco/msgpack/v5/msgpcode"
)

// A Reader decodes values from a slice. After the first error every method
// returns zero, so a caller reads all its fields and checks once, with Finish.
type Reader struct {
	data []byte
	at   int
	err  error
}

// NewReader returns a Reader of data.
func NewReader(data []byte) *Reader { return &Reader{data: data} }

// Finish returns the first error, or an error if bytes are left over.
func (r *Reader) Finish() error {
	if r.left() > 0 {
		return fmt.Errorf("%d bytes follow the last value", r.left())
	}
	return r.err
}

// OK reports whether no error has occurred. Loops over arrays stop on it.
func (r *Reader) OK() bool { return r.err == nil }

// Fail records err, unless it is nil or an error came before it.
func (r *Reader) Fail(err error) {
	if err != nil && r.err == nil {
		r.fail(err)
	}
}

// fail leaves nothing to read, so the quick paths need not look for an error.
func (r *Reader) fail(err error) {
	if errors.Is(err, io.EOF) {
		err = io.ErrUnexpectedEOF
	}
	r.err, r.data = fmt.Errorf("at byte %d: %w", r.at, err), r.data[:r.at]
}

// Array reads the header of an array of at most limit values.
func (r *Reader) Array(limit int) int {
	rest, header, n := r.rest(), 0, 0
	switch {
	case len(rest) > 0 && msgpcode.IsFixedArray(rest[0]):
		header, n = 1, int(rest[0]&msgpcode.FixedArrayMask)
	case len(rest) > 2 && rest[0] == msgpcode.Array16:
		header, n = 3, int(binary.BigEndian.Uint16(rest[1:]))
	}
	if header > 0 && n <= limit && header+n <= len(rest) {
		r.at += header
		return n
	}
	return r.length(decode(r, (*msgpack.Decoder).DecodeArrayLen), limit)
}

// Record reads the header of an array of at least known fields. It returns
// the number of further fields, for Skip once the known ones are read.
func (r *Reader) Record(known int) (extra int) {
	n := r.Array(math.MaxInt)
	if n < known {
		r.Fail(fmt.Errorf("record has %d fields, want at least %d", n, known))
		return 0
	}
	return n - known
}

// Uint reads an integer that is not negative.
func (r *Reader) Uint() (v uint64) {
	size := 0
	switch rest := r.rest(); {
	case len(rest) > 0 && rest[0] <= msgpcode.PosFixedNumHigh:
		v, size = uint64(rest[0]), 1
	case len(rest) > 8 && rest[0] == msgpcode.Uint64:
		v, size = binary.BigEndian.Uint64(rest[1:]), 9
	case len(rest) > 4 && rest[0] == msgpcode.Uint32:
		v, size = uint64(binary.BigEndian.Uint32(rest[1:])), 5
	case len(rest) > 2 && rest[0] == msgpcode.Uint16:
		v, size = uint64(binary.BigEndian.Uint16(rest[1:])), 3
	case len(rest) > 1 && rest[0] == msgpcode.Uint8:
		v, size = uint64(rest[1]), 2
	default:
		signed := decode(r, (*msgpack.Decoder).DecodeInt64)
		if signed >= 0 {
			return uint64(signed)
		}
		r.Fail(fmt.Errorf("number %d is negative", signed))
	}
	r.at += size
	return v
}

// Count reads an integer from 0 to limit.
func (r *Reader) Count(limit int) int {
	v := r.Uint()
	if v > uint64(limit) {
		r.Fail(fmt.Errorf("number %d is past the limit of %d", v, limit))
		return 0
	}
	return int(v)
}

// Int reads a signed integer.
func (r *Reader) Int() int64 {
	if c := r.peek(); c > msgpcode.PosFixedNumHigh && (c < msgpcode.Uint8 || c > msgpcode.Uint64) {
		return decode(r, (*msgpack.Decoder).DecodeInt64)
	}
	v := r.Uint()
	if v > math.MaxInt64 {
		r.Fail(errors.New("number is too large"))
		return 0
	}
	return int64(v)
}

// Bool reads a boolean.
func (r *Reader) Bool() bool {
	if c := r.peek(); c == msgpcode.False || c == msgpcode.True {
		r.at++
		return c == msgpcode.True
	}
	return decode(r, (*msgpack.Decoder).DecodeBool)
}

// Bytes reads text or binary data of at most limit bytes. The result is part
// of the Reader's slice, not a copy, and is nil when empty.
func (r *Reader) Bytes(limit int) []byte {
	rest, header, n := r.rest(), 0, 0
	switch {
	case len(rest) > 0 && msgpcode.IsFixedString(rest[0]):
		header, n = 1, int(rest[0]&msgpcode.FixedStrMask)
	case len(rest) > 1 && rest[0] == msgpcode.Bin8:
		header, n = 2, int(rest[1])
	case len(rest) > 2 && rest[0] == msgpcode.Bin16:
		header, n = 3, int(binary.BigEndian.Uint16(rest[1:]))
	}
	if header > 0 && n <= limit && header+n <= len(rest) {
		r.at += header
		return r.take(n)
	}
	return r.take(r.length(decode(r, (*msgpack.Decoder).DecodeBytesLen), limit))
}

// String reads text or binary data of at most limit bytes, as a copy.
func (r *Reader) String(limit int) string { return string(r.Bytes(limit)) }

// View is String with no copy: the Reader's slice must not change while the
// result is in use.
func (r *Reader) View(limit int) string {
	b := r.Bytes(limit)
	return unsafe.String(unsafe.SliceData(b), len(b))
}

// Skip passes over n values of any type, however deeply nested.
func (r *Reader) Skip(n int) {
	for ; n > 0 && r.err == nil; n-- {
		switch c := r.peek(); {
		case msgpcode.IsFixedArray(c), c == msgpcode.Array16, c == msgpcode.Array32:
			n += r.Array(math.MaxInt)
		case msgpcode.IsFixedMap(c), c == msgpcode.Map16, c == msgpcode.Map32:
			n += 2 * r.length(decode(r, (*msgpack.Decoder).DecodeMapLen), math.MaxInt)
		case msgpcode.IsString(c), msgpcode.IsBin(c):
			r.Bytes(math.MaxInt)
		case msgpcode.IsExt(c):
			r.take(r.length(decode(r, extensionSize), math.MaxInt))
		default:
			decode(r, skipScalar)
		}
	}
}

// peek returns the next type code, or nil's if there is none to read.
func (r *Reader) peek() byte {
	if r.left() == 0 {
		return msgpcode.Nil
	}
	return r.data[r.at]
}

// length vets a declared length. Every value takes at least a byte, so the
// bytes that remain bound arrays as well as strings. Nil counts as empty.
func (r *Reader) length(n, limit int) int {
	switch {
	case n > r.left():
		r.Fail(fmt.Errorf("length %d is more than the %d bytes that remain", n, r.left()))
	case n > limit:
		r.Fail(fmt.Errorf("length %d is past the limit of %d", n, limit))
	case n > 0:
		return n
	}
	return 0
}

func (r *Reader) take(n int) []byte {
	if n == 0 {
		return nil
	}
	r.at += n // length has checked it
	return r.data[r.at-n : r.at : r.at]
}

func (r *Reader) left() int { return len(r.data) - r.at }

// Literal passes over those very bytes if they come next, and reports whether it did.
// They must be whole values. It is a short cut for the commonest form of some fields.
func (r *Reader) Literal(values string) bool {
	if rest := r.rest(); len(rest) < len(values) || string(rest[:len(values)]) != values {
		return false
	}
	r.at += len(values)
	return true
}

func (r *Reader) rest() []byte { return r.data[r.at:] }
