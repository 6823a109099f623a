package pack

import (
	"encoding/binary"
	"math"

	"github.com/vmihailenco/msgpack/v5"
	"github.com/vmihailenco/msgpack/v5/msgpcode"
)

// A Writer appends msgpack values, each in its shortest form, to a slice.
type Writer struct{ buf []byte }

// NewWriter returns a Writer that appends to dst.
func NewWriter(dst []byte) *Writer { return &Writer{dst} }

// Finish returns the extended slice.
func (w *Writer) Finish() []byte { return w.buf }

// Array starts an array, or a record, of n values.
func (w *Writer) Array(n int) {
	switch {
	case w.short(msgpcode.FixedArrayLow, msgpcode.FixedArrayHigh, uint64(n)):
	case n > 0 && n <= math.MaxUint16:
		w.buf = binary.BigEndian.AppendUint16(append(w.buf, msgpcode.Array16), uint16(n))
	default:
		w.encode(func(e *msgpack.Encoder) error { return e.EncodeArrayLen(n) })
	}
}

// Uint writes an unsigned integer.
func (w *Writer) Uint(v uint64) {
	switch {
	case v <= uint64(msgpcode.PosFixedNumHigh):
		w.buf = append(w.buf, byte(v))
	case v <= math.MaxUint8:
		w.buf = append(w.buf, msgpcode.Uint8, byte(v))
	case v <= math.MaxUint16:
		w.buf = binary.BigEndian.AppendUint16(append(w.buf, msgpcode.Uint16), uint16(v))
	case v <= math.MaxUint32:
		w.buf = binary.BigEndian.AppendUint32(append(w.buf, msgpcode.Uint32), uint32(v))
	default:
		w.buf = binary.BigEndian.AppendUint64(append(w.buf, msgpcode.Uint64), v)
	}
}

// Int writes a signed integer.
func (w *Writer) Int(v int64) {
	if v >= 0 {
		w.Uint(uint64(v))
		return
	}
	w.encode(func(e *msgpack.Encoder) error { return e.EncodeInt(v) })
}

// Bool writes a boolean.
func (w *Writer) Bool(v bool) {
	code := msgpcode.False
	if v {
		code = msgpcode.True
	}
	w.buf = append(w.buf, code)
}

// String writes text.
func (w *Writer) String(s string) {
	if w.short(msgpcode.FixedStrLow, msgpcode.FixedStrHigh, uint64(len(s))) {
		w.buf = append(w.buf, s...)
		return
	}
	w.encode(func(e *msgpack.Encoder) error { return e.EncodeString(s) })
}

// Bytes writes binary data. A nil slice is written as an empty one.
func (w *Writer) Bytes(b []byte) {
	w.BytesHeader(len(b))
	w.buf = append(w.buf, b...)
}

// BytesString writes the bytes of s as binary data.
func (w *Writer) BytesString(s string) {
	w.BytesHeader(len(s))
	w.buf = append(w.buf, s...)
}

// BytesHeader announces n bytes of binary data, which the caller appends
// after Finish.
func (w *Writer) BytesHeader(n int) {
	if n <= math.MaxUint8 {
		w.buf = append(w.buf, msgpcode.Bin8, byte(n))
		return
	}
	w.encode(func(e *msgpack.Encoder) error { return e.EncodeBytesLen(n) })
}

// short writes a number or a length as part of its type code, if that range
// of codes has room for it.
func (w *Writer) short(low, high byte, v uint64) bool {
	if v > uint64(high-low) {
		return false
	}
	w.buf = append(w.buf, low+byte(v))
	return true
}
