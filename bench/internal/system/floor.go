package system

import (
	"context"
	"net"
	"net/netip"
	"sync"

	"github.com/agreed/agreed/bench/internal/relay"
)

// A floor is the least that a write can cost: bare UDP packets, with nothing
// decoded, encrypted, batched or stored. Node 0 sends the write to each peer,
// and waits to hear from all. A peer answers node 0 alone, or in a mesh sends
// to every node, as each does in a round of agreement.
type floor struct {
	mesh   bool
	conns  []*net.UDPConn
	routes [][]netip.AddrPort // by sender, then receiver
	free   chan byte          // the slots of calls
	done   [256]chan struct{} // by slot
}

// A packet is a kind, a call's slot, and the key and value.
const (
	request byte = iota
	answer
)

// packetsInFlight keeps within a socket's default buffer: nothing here resends.
const packetsInFlight = 128

func startFloor(c *Cluster) (*floor, error) {
	f := &floor{mesh: c.Name == FloorMesh, free: make(chan byte, packetsInFlight)}
	for slot := range max(1, packetsInFlight/(c.Nodes-1)) {
		f.done[slot] = make(chan struct{}, 1)
		f.free <- byte(slot)
	}
	var serving sync.WaitGroup
	c.atClose(serving.Wait)
	var addrs []string
	for range c.Nodes {
		conn, err := relay.ListenUDP()
		if err != nil {
			return nil, err
		}
		c.atClose(func() { _ = conn.Close() })
		f.conns, addrs = append(f.conns, conn), append(addrs, conn.LocalAddr().String())
	}
	routes, err := c.routeUDP(addrs)
	if err != nil {
		return nil, err
	}
	f.routes = make([][]netip.AddrPort, c.Nodes)
	for node, route := range routes {
		for _, addr := range route {
			f.routes[node] = append(f.routes[node], netip.MustParseAddrPort(addr))
		}
	}
	for node := range c.Nodes {
		serving.Go(func() { f.serve(node) })
	}
	return f, nil
}

// send sends a packet from one node to the first few of the others.
func (f *floor) send(from, few int, packet []byte) {
	for to, addr := range f.routes[from][:few] {
		if to != from {
			_, _ = f.conns[from].WriteToUDPAddrPort(packet, addr) // a loss ends the call at its deadline
		}
	}
}

func (f *floor) serve(node int) {
	audience := 1
	if f.mesh {
		audience = len(f.conns)
	}
	var answers [256]int
	buffer := make([]byte, 2048)
	for {
		n, err := f.conns[node].Read(buffer)
		switch kind, slot := buffer[0], buffer[1]; {
		case err != nil:
			return
		case kind == request:
			buffer[0] = answer
			f.send(node, audience, buffer[:n])
		case node == 0:
			if answers[slot]++; answers[slot] == len(f.conns)-1 {
				answers[slot] = 0
				f.done[slot] <- struct{}{}
			}
		}
	}
}

func (*floor) Leader(context.Context) (int, error) { return 0, nil }

func (f *floor) Write(ctx context.Context, _ int, key string, value []byte) error {
	var slot byte
	select {
	case slot = <-f.free:
	case <-ctx.Done():
		return ctx.Err()
	}
	var buffer [128]byte
	f.send(0, len(f.conns), append(append(append(buffer[:0], request, slot), key...), value...))
	select {
	case <-f.done[slot]:
		f.free <- slot
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (*floor) Read(context.Context, int, string) []byte { return nil }
