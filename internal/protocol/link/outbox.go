package link

import "github.com/agreed/agreed/internal/protocol/wire"

// An outbox gathers one flush's packets in buffers that it uses again.
type outbox struct {
	packets []Packet
	buf     []byte
}

func (o *outbox) add(addr string, p *wire.Packet) {
	o.put(addr, p.Append(o.room(len(p.Header)+len(p.Body))))
}

// room returns an empty slice in which to build a packet with that many bytes
// of header and body, for put.
func (o *outbox) room(size int) []byte {
	// A full buffer is replaced, not grown: earlier packets still point into it.
	if need := size + wire.Overhead; cap(o.buf)-len(o.buf) < need {
		o.buf = make([]byte, 0, max(need, min(2*cap(o.buf), 1<<20)))
	}
	return o.buf[len(o.buf):]
}

func (o *outbox) put(addr string, data []byte) {
	o.buf = o.buf[:len(o.buf)+len(data)]
	o.packets = append(o.packets, Packet{Addr: addr, Data: data[:len(data):len(data)]})
}

func (o *outbox) take() []Packet {
	packets := o.packets
	o.packets, o.buf = o.packets[:0], o.buf[:0]
	return packets
}
