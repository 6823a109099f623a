package pack

import (
	"bytes"
	"sync"

	"github.com/vmihailenco/msgpack/v5"
)

// A decoder is the library's, and what it reads from.
type decoder struct {
	*msgpack.Decoder
	source bytes.Reader
}

var decoders = sync.Pool{New: func() any {
	d := new(decoder)
	d.Decoder = msgpack.NewDecoder(&d.source)
	return d
}}

// decode has the library read r's next value, or a header.
func decode[T any](r *Reader, read func(*msgpack.Decoder) (T, error)) (zero T) {
	if r.err != nil {
		return zero
	}
	d := decoders.Get().(*decoder)
	d.source.Reset(r.rest())
	v, err := read(d.Decoder)
	r.at = len(r.data) - d.source.Len()
	d.source.Reset(nil)
	decoders.Put(d)
	if err != nil {
		r.fail(err)
		return zero
	}
	return v
}

func extensionSize(d *msgpack.Decoder) (int, error) {
	_, size, err := d.DecodeExtHeader()
	return size, err
}

func skipScalar(d *msgpack.Decoder) (struct{}, error) { return struct{}{}, d.Skip() }

// An encoder is the library's, and the slice that it appends to.
type encoder struct {
	library *msgpack.Encoder
	buf     []byte
}

var encoders = sync.Pool{New: func() any {
	e := new(encoder)
	e.library = msgpack.NewEncoder(e)
	return e
}}

func (e *encoder) Write(p []byte) (int, error) {
	e.buf = append(e.buf, p...)
	return len(p), nil
}

func (e *encoder) WriteByte(c byte) error {
	e.buf = append(e.buf, c)
	return nil
}

// encode has the library write a value, or a header.
func (w *Writer) encode(write func(*msgpack.Encoder) error) {
	e := encoders.Get().(*encoder)
	e.buf = w.buf
	_ = write(e.library) // its errors are those of Write, which has none
	w.buf, e.buf = e.buf, nil
	encoders.Put(e)
}
