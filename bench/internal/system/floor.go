package system

import (
	"context"
	"net"
	"net/netip"
	"sync"

	"github.com/nats-io/nats.go"

	"github.com/agreed/agreed/bench/internal/relay"
)

// A floor is the least that a write can cost: bare packets, with nothing
// decoded, encrypted, batched or stored. Node 0 sends the write to each peer,
// and waits to hear from all. A peer answers node 0 alone, or in a mesh sends
// to every node, as each does in a round of agreement.
type floor struct {
	mesh     bool
	nodes    int
	send     func(from, to int, packet []byte) // a loss ends the call at its deadline
	free     chan byte                         // the slots of calls
	done     [256]chan struct{}                // by slot
	requests [256][]byte                       // by slot
	answers  [256]int                          // by slot, at node 0
}

// A packet is a kind, a call's slot, and the key and value.
const (
	request byte = iota
	answer
)

// packetsInFlight keeps within a socket's default buffer: nothing here resends.
const packetsInFlight = 128

func startFloor(c *Cluster, connect func(*floor, *Cluster) error) (*floor, error) {
	f := &floor{mesh: c.Name != FloorFanout, nodes: c.Nodes, free: make(chan byte, packetsInFlight)}
	for slot := range max(1, packetsInFlight/(c.Nodes-1)) {
		f.done[slot] = make(chan struct{}, 1)
		f.free <- byte(slot)
	}
	return f, connect(f, c)
}

func (f *floor) overUDP(c *Cluster) error {
	var serving sync.WaitGroup
	c.atClose(serving.Wait)
	var conns []*net.UDPConn
	var addrs []string
	for range c.Nodes {
		conn, err := relay.ListenUDP()
		if err != nil {
			return err
		}
		c.atClose(func() { _ = conn.Close() })
		conns, addrs = append(conns, conn), append(addrs, conn.LocalAddr().String())
	}
	named, err := c.routeUDP(addrs)
	if err != nil {
		return err
	}
	routes := make([][]netip.AddrPort, c.Nodes)
	for node, route := range named {
		for _, addr := range route {
			routes[node] = append(routes[node], netip.MustParseAddrPort(addr))
		}
	}
	f.send = func(from, to int, packet []byte) { _, _ = conns[from].WriteToUDPAddrPort(packet, routes[from][to]) }
	for node, conn := range conns {
		serving.Go(func() {
			buffer := make([]byte, 2048)
			for n, err := conn.Read(buffer); err == nil; n, err = conn.Read(buffer) {
				f.receive(node, buffer[:n])
			}
		})
	}
	return nil
}

func (f *floor) overNATS(c *Cluster) error {
	conns, err := c.connectNATS()
	if err != nil {
		return err
	}
	subjects := make([]string, c.Nodes)
	for node := range subjects {
		subjects[node] = nodeName(node)
	}
	f.send = func(from, to int, packet []byte) { _ = conns[from].Publish(subjects[to], packet) }
	for node, conn := range conns {
		if _, err := conn.Subscribe(subjects[node], func(m *nats.Msg) { f.receive(node, m.Data) }); err != nil {
			return err
		}
		if err := conn.Flush(); err != nil {
			return err
		}
	}
	return nil
}

func (f *floor) sendToAll(from int, packet []byte) {
	for to := range f.nodes {
		if to != from {
			f.send(from, to, packet)
		}
	}
}

func (f *floor) receive(node int, packet []byte) {
	switch kind, slot := packet[0], packet[1]; {
	case kind == request:
		if packet[0] = answer; f.mesh {
			f.sendToAll(node, packet)
		} else {
			f.send(node, 0, packet)
		}
	case node == 0:
		if f.answers[slot]++; f.answers[slot] == f.nodes-1 {
			f.answers[slot] = 0
			f.done[slot] <- struct{}{}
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
	f.requests[slot] = append(append(append(f.requests[slot][:0], request, slot), key...), value...)
	f.sendToAll(0, f.requests[slot])
	select {
	case <-f.done[slot]:
		f.free <- slot
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (*floor) Read(context.Context, int, string) []byte { return nil }
