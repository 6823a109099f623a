// Package pack reads and writes msgpack one field at a time.
//
// msgpack.Unmarshal trusts declared lengths and recurses without limit, so a
// few hostile bytes can end the process. A Reader checks every length against
// the bytes that remain, allocates only for strings, and never recurses.
package pack

import (
	"errors"
	"fmt"
	"io"
	"math"
	"sync"
	"unsafe"

	"github.com/vmihailenco/msgpack/v5"
	"github.com/vmihailenco/msgpack/v5/msgpcode"
)

// A Reader decodes values from a slice. After the first error every method
// returns zero, so a caller reads all its fields and checks once, with Finish.
type Reader struct {
	src source
	dec *msgpack.Decoder
	err error
}

var readers = sync.Pool{New: func() any {
	r := new(Reader)
	r.dec = msgpack.NewDecoder(&r.src)
	return r
}}

// NewReader returns a Reader of data. Call Finish or Rest when done.
func NewReader(data []byte) *Reader {
	r := readers.Get().(*Reader)
	r.src = source{data: data}
	return r
}

// Finish returns the first error, or an error if bytes are left over.
// The Reader must not be used again.
func (r *Reader) Finish() error {
	rest, err := r.Rest()
	if err == nil && len(rest) > 0 {
		return fmt.Errorf("%d bytes follow the last value", len(rest))
	}
	return err
}

// Rest returns the unread bytes and the first error.
// The Reader must not be used again.
func (r *Reader) Rest() ([]byte, error) {
	rest, err := r.src.data[r.src.at:], r.err
	r.src, r.err = source{}, nil
	readers.Put(r)
	return rest, err
}

// Offset returns the number of bytes read so far.
func (r *Reader) Offset() int { return r.src.at }

// OK reports whether no error has occurred. Loops over arrays stop on it.
func (r *Reader) OK() bool { return r.err == nil }

// Fail records err, unless it is nil or an error came before it.
func (r *Reader) Fail(err error) {
	if err == nil || r.err != nil {
		return
	}
	if errors.Is(err, io.EOF) {
		err = io.ErrUnexpectedEOF
	}
	r.err = fmt.Errorf("at byte %d: %w", r.Offset(), err)
}

// Array reads the header of an array of at most limit values.
func (r *Reader) Array(limit int) int {
	if n, ok := r.short(msgpcode.FixedArrayLow, msgpcode.FixedArrayHigh); ok {
		return r.length(n, limit, nil)
	}
	if r.err != nil {
		return 0
	}
	n, err := r.dec.DecodeArrayLen()
	return r.length(n, limit, err)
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
func (r *Reader) Uint() uint64 {
	if n, ok := r.short(0, msgpcode.PosFixedNumHigh); ok {
		return uint64(n)
	}
	if v, ok := r.wide(msgpcode.Uint8, msgpcode.Uint64); ok {
		return v
	}
	v := r.Int()
	if v < 0 {
		r.Fail(fmt.Errorf("number %d is negative", v))
		return 0
	}
	return uint64(v)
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
	if n, ok := r.short(0, msgpcode.PosFixedNumHigh); ok {
		return int64(n)
	}
	if v, ok := r.wide(msgpcode.Uint8, msgpcode.Uint64); ok {
		if v > math.MaxInt64 {
			r.Fail(errors.New("number is too large"))
			return 0
		}
		return int64(v)
	}
	if r.err != nil {
		return 0
	}
	v, err := r.dec.DecodeInt64()
	r.Fail(err)
	return v
}

// Bool reads a boolean.
func (r *Reader) Bool() bool {
	if n, ok := r.short(msgpcode.False, msgpcode.True); ok {
		return n == 1
	}
	if r.err != nil {
		return false
	}
	v, err := r.dec.DecodeBool()
	r.Fail(err)
	return v
}

// Bytes reads text or binary data of at most limit bytes. The result is part
// of the Reader's slice, not a copy, and is nil when empty.
func (r *Reader) Bytes(limit int) []byte {
	if n, ok := r.short(msgpcode.FixedStrLow, msgpcode.FixedStrHigh); ok {
		return r.take(r.length(n, limit, nil))
	}
	if n, ok := r.wide(msgpcode.Bin8, msgpcode.Bin16); ok {
		return r.take(r.length(int(n), limit, nil))
	}
	if r.err != nil {
		return nil
	}
	n, err := r.dec.DecodeBytesLen()
	return r.take(r.length(n, limit, err))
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
			pairs, err := r.dec.DecodeMapLen()
			n += 2 * r.length(pairs, math.MaxInt, err)
		case msgpcode.IsString(c), msgpcode.IsBin(c):
			r.Bytes(math.MaxInt)
		case msgpcode.IsExt(c):
			_, size, err := r.dec.DecodeExtHeader()
			r.take(r.length(size, math.MaxInt, err))
		default:
			r.Fail(r.dec.Skip())
		}
	}
}

// short reads a number or a length that is part of its type code, if the next
// code is in that range. Most are, and the decoder's calls cost more than they do.
func (r *Reader) short(low, high byte) (int, bool) {
	if c := r.peek(); c >= low && c <= high {
		r.src.at++
		return int(c - low), true
	}
	return 0, false
}

// wide is short for the codes that 1, 2, 4 or 8 bytes follow, in that order
// from low. It leaves a number that is cut short for the decoder to report.
func (r *Reader) wide(low, high byte) (v uint64, ok bool) {
	c := r.peek()
	if c < low || c > high {
		return 0, false
	}
	size := 1 << (c - low)
	if size >= r.src.left() {
		return 0, false
	}
	for _, b := range r.src.data[r.src.at+1:][:size] {
		v = v<<8 | uint64(b)
	}
	r.src.at += 1 + size
	return v, true
}

// peek returns the next type code, or nil's if there is none to read.
func (r *Reader) peek() byte {
	if r.err != nil || r.src.left() == 0 {
		return msgpcode.Nil
	}
	return r.src.data[r.src.at]
}

// length vets a declared length. Every value takes at least a byte, so the
// bytes that remain bound arrays as well as strings. Nil counts as empty.
func (r *Reader) length(n, limit int, err error) int {
	switch {
	case err != nil:
		r.Fail(err)
	case n > r.src.left():
		r.Fail(fmt.Errorf("length %d is more than the %d bytes that remain", n, r.src.left()))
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
	r.src.at += n // length has checked it
	return r.src.data[r.src.at-n : r.src.at : r.src.at]
}

// A source is what the decoder reads from.
type source struct {
	data []byte
	at   int
}

func (s *source) left() int { return len(s.data) - s.at }

func (s *source) Read(p []byte) (int, error) {
	if s.left() == 0 {
		return 0, io.EOF
	}
	n := copy(p, s.data[s.at:])
	s.at += n
	return n, nil
}

func (s *source) ReadByte() (byte, error) {
	if s.left() == 0 {
		return 0, io.EOF
	}
	s.at++
	return s.data[s.at-1], nil
}

func (s *source) UnreadByte() error {
	s.at--
	return nil
}
