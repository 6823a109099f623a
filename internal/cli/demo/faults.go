package demo

import (
	"sync/atomic"

	"github.com/agreed/agreed/transport"
)

// A fault says whether the packets between two addresses are lost.
type fault func(one, other string) bool

// A breakable transport drops arriving packets as the present fault says.
// Its node is told nothing.
type breakable struct {
	transport.Transport
	addr  string
	fault *atomic.Pointer[fault]
}

func (b breakable) Open(cluster, name string, receive func([]transport.Packet)) error {
	var passed []transport.Packet
	return b.Transport.Open(cluster, name, func(packets []transport.Packet) {
		passed = passed[:0]
		lost := b.fault.Load()
		for _, p := range packets {
			if lost == nil || !(*lost)(p.Addr, b.addr) {
				passed = append(passed, p)
			}
		}
		if len(passed) > 0 {
			receive(passed)
		}
	})
}

// sever loses all packets between the members of one list and those of the other, and no more.
func (c *cluster) sever(these, those []*member) {
	side := map[string]int{}
	for _, m := range these {
		side[m.addr] = 1
	}
	for _, m := range those {
		side[m.addr] = -1
	}
	c.fault.Store(new(fault(func(one, other string) bool { return side[one]*side[other] < 0 })))
}

func (c *cluster) mend() { c.fault.Store(nil) }
