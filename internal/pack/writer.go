package pack

import (
	"encoding/binary"
	"math"
	"sync"

	"github.com/vmihailenco/msgpack/v5"
	"github.com/vmihailenco/msgpack/v5/msgpcode"
)

// A Writer appends msgpack values, each in its shortest form, to a slice.
// The encoder's errors are dropped: they all come from the sink, which has none.
type Writer struct {
	sink sink
	enc  *msgpack.Encoder
}

var writers = sync.Pool{New: func() any {
	w := new(Writer)
	w.enc = msgpack.NewEncoder(&w.sink)
	return w
}}

// NewWriter returns a Writer that appends to dst. Call Finish when done.
func NewWriter(dst []byte) *Writer {
	w := writers.Get().(*Writer)
	w.sink.buf = dst
	return w
}

// Finish returns the extended slice. The Writer must not be used again.
func (w *Writer) Finish() []byte {
	buf := w.sink.buf
	w.sink.buf = nil
	writers.Put(w)
	return buf
}

// Array starts an array, or a record, of n values.
func (w *Writer) Array(n int) {
	if !w.short(msgpcode.FixedArrayLow, msgpcode.FixedArrayHigh, uint64(n)) {
		_ = w.enc.EncodeArrayLen(n)
	}
}

// Uint writes an unsigned integer.
func (w *Writer) Uint(v uint64) {
	switch b := &w.sink.buf; {
	case v <= uint64(msgpcode.PosFixedNumHigh):
		*b = append(*b, byte(v))
	case v <= math.MaxUint8:
		*b = append(*b, msgpcode.Uint8, byte(v))
	case v <= math.MaxUint16:
		*b = binary.BigEndian.AppendUint16(append(*b, msgpcode.Uint16), uint16(v))
	case v <= math.MaxUint32:
		*b = binary.BigEndian.AppendUint32(append(*b, msgpcode.Uint32), uint32(v))
	default:
		*b = binary.BigEndian.AppendUint64(append(*b, msgpcode.Uint64), v)
	}
}

// Int writes a signed integer.
func (w *Writer) Int(v int64) {
	if v >= 0 {
		w.Uint(uint64(v))
		return
	}
	_ = w.enc.EncodeInt(v)
}

// Bool writes a boolean.
func (w *Writer) Bool(v bool) { _ = w.enc.EncodeBool(v) }

// String writes text.
func (w *Writer) String(s string) {
	if w.short(msgpcode.FixedStrLow, msgpcode.FixedStrHigh, uint64(len(s))) {
		w.sink.buf = append(w.sink.buf, s...)
		return
	}
	_ = w.enc.EncodeString(s)
}

// Bytes writes binary data. A nil slice is written as an empty one.
func (w *Writer) Bytes(b []byte) {
	w.bytesHeader(len(b))
	w.sink.buf = append(w.sink.buf, b...)
}

// BytesString writes the bytes of s as binary data.
func (w *Writer) BytesString(s string) {
	w.bytesHeader(len(s))
	w.sink.buf = append(w.sink.buf, s...)
}

func (w *Writer) bytesHeader(n int) {
	if n <= math.MaxUint8 {
		w.sink.buf = append(w.sink.buf, msgpcode.Bin8, byte(n))
		return
	}
	_ = w.enc.EncodeBytesLen(n)
}

// short writes a number or a length as part of its type code, if that range
// of codes has room for it.
func (w *Writer) short(low, high byte, v uint64) bool {
	if v > uint64(high-low) {
		return false
	}
	w.sink.buf = append(w.sink.buf, low+byte(v))
	return true
}

type sink struct{ buf []byte }

func (s *sink) Write(p []byte) (int, error) {
	s.buf = append(s.buf, p...)
	return len(p), nil
}

func (s *sink) WriteByte(c byte) error {
	s.buf = append(s.buf, c)
	return nil
}
