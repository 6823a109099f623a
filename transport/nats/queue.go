package nats

import "github.com/agreed/agreed/transport"

// What may wait in a queue, and in each subscription.
const (
	maxWaitingBytes   = 8 << 20
	maxWaitingPackets = 16 << 10
)

// A queue holds copies of packets, in one buffer that is used again.
type queue struct {
	packets []transport.Packet
	buffer  []byte
}

func (q *queue) add(p transport.Packet) bool {
	start := len(q.buffer)
	if len(q.packets) >= maxWaitingPackets || start+len(p.Data) > maxWaitingBytes {
		return false
	}
	q.buffer = append(q.buffer, p.Data...)
	q.packets = append(q.packets, transport.Packet{Addr: p.Addr, Data: q.buffer[start:]})
	return true
}

func (q *queue) reset() {
	clear(q.packets)
	q.packets, q.buffer = q.packets[:0], q.buffer[:0]
}
