package pack_test

import (
	"bytes"
	"math"
	"strings"
	"testing"

	"github.com/vmihailenco/msgpack/v5"

	"github.com/agreed/agreed/internal/base/pack"
)

// edges are the sizes at which msgpack changes its form.
var edges = []int{0, 1, 15, 16, 31, 32, 127, 128, 255, 256, 65535, 65536}

// A sample is one value, as the library and a Writer write it, and a check that
// a Reader gives it back.
type sample struct {
	encode func(*msgpack.Encoder) error
	write  func(*pack.Writer)
	read   func(*pack.Reader) bool
}

func samples() (all []sample) {
	numbers := []uint64{math.MaxUint32, math.MaxUint32 + 1, math.MaxInt64, math.MaxUint64}
	for _, n := range edges {
		numbers = append(numbers, uint64(n))
		text := strings.Repeat("x", n)
		all = append(all, sample{
			func(e *msgpack.Encoder) error { return e.EncodeString(text) },
			func(w *pack.Writer) { w.String(text) },
			func(r *pack.Reader) bool { return r.String(n) == text },
		}, sample{
			func(e *msgpack.Encoder) error { return e.EncodeBytes([]byte(text)) },
			func(w *pack.Writer) { w.BytesString(text) },
			func(r *pack.Reader) bool { return r.String(n) == text },
		}, sample{
			func(e *msgpack.Encoder) error { return e.Encode(make([]bool, n)) },
			func(w *pack.Writer) {
				w.Array(n)
				for range n {
					w.Bool(false)
				}
			},
			func(r *pack.Reader) bool { defer r.Skip(n); return r.Array(n) == n },
		})
	}
	for _, n := range numbers {
		all = append(all, sample{
			func(e *msgpack.Encoder) error { return e.EncodeUint(n) },
			func(w *pack.Writer) { w.Uint(n) },
			func(r *pack.Reader) bool { return r.Uint() == n },
		})
		for _, v := range []int64{int64(n), -int64(n)} {
			all = append(all, sample{
				func(e *msgpack.Encoder) error { return e.EncodeInt(v) },
				func(w *pack.Writer) { w.Int(v) },
				func(r *pack.Reader) bool { return r.Int() == v },
			})
		}
	}
	for _, v := range []bool{false, true} {
		all = append(all, sample{
			func(e *msgpack.Encoder) error { return e.EncodeBool(v) },
			func(w *pack.Writer) { w.Bool(v) },
			func(r *pack.Reader) bool { return r.Bool() == v },
		})
	}
	return all
}

func TestTheQuickPathsAgreeWithTheLibrary(t *testing.T) {
	for _, s := range samples() {
		var want bytes.Buffer
		if err := s.encode(msgpack.NewEncoder(&want)); err != nil {
			t.Fatal(err)
		}
		w := pack.NewWriter(nil)
		s.write(w)
		data := w.Finish()
		if !bytes.Equal(data, want.Bytes()) {
			t.Errorf("wrote %.9x, want %.9x", data, want.Bytes())
		}
		r := pack.NewReader(data)
		if same, err := s.read(r), r.Finish(); !same || err != nil {
			t.Errorf("%.9x read back as another value (error %v)", data, err)
		}
		r = pack.NewReader(data[:len(data)-1])
		if s.read(r); r.Finish() == nil {
			t.Errorf("%.9x was read without its last byte", data)
		}
	}
}

func TestANumberThatDoesNotFitItsTypeIsRefused(t *testing.T) {
	r := pack.NewReader([]byte{0xcf, 0x80, 0, 0, 0, 0, 0, 0, 0})
	if v, err := r.Int(), r.Finish(); v != 0 || err == nil {
		t.Errorf("2^63 was read as the signed %d (error %v)", v, err)
	}
	r = pack.NewReader([]byte{0xff})
	if v, err := r.Uint(), r.Finish(); v != 0 || err == nil {
		t.Errorf("-1 was read as the unsigned %d (error %v)", v, err)
	}
}
