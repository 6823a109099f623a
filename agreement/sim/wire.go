package sim

import "github.com/agreed/agreed/agreement"

// A wire passes frames through the caller's codec, if there is one. Like a
// real driver it encodes a frame once, however many ports share it.
type wire struct {
	encode func([]byte, *agreement.Frame) []byte
	decode func([]byte) (*agreement.Frame, error)
	buf    []byte
	seen   map[*agreement.Frame]carried
}

type carried struct {
	frame *agreement.Frame
	size  int
}

// carry returns f as it is received, and its size in bytes.
func (w *wire) carry(f *agreement.Frame) (*agreement.Frame, int, error) {
	if w.encode == nil {
		return f, 0, nil
	}
	if c, ok := w.seen[f]; ok {
		return c.frame, c.size, nil
	}
	w.buf = w.encode(w.buf[:0], f)
	c := carried{f, len(w.buf)}
	if w.decode != nil {
		var err error
		if c.frame, err = w.decode(w.buf); err != nil {
			return nil, 0, err
		}
	}
	if w.seen == nil {
		w.seen = make(map[*agreement.Frame]carried)
	}
	w.seen[f] = c
	return c.frame, c.size, nil
}

// forget lets go of the frames carried so far.
func (w *wire) forget() { clear(w.seen) }
