// Package mem is a network in memory, for tests of code that uses agreed.
//
// Make a [Network], give each node a transport from it, and break it at will:
//
//	network := mem.NewNetwork()
//	a, err := node.Start(node.Config{Name: "a", Transport: network.Transport()})
//	b, err := node.Start(node.Config{Name: "b", Transport: network.Transport()})
//	network.Partition([]string{"a"}, []string{"b"})
//	network.Heal()
//
// A node's address is its name, and nodes find each other with no list of
// peers. Faults name nodes, which need not have started, and hold for every
// cluster on the network. They are silent, as real ones are: nodes learn of
// them only as packets fail to come.
//
// The package works under [testing/synctest], where waiting out a split takes
// no real time. Make the network and its nodes inside the bubble.
package mem

import (
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"github.com/agreed/agreed/transport"
)

// A Network carries packets between its transports. Its methods are safe to
// call at any time, from any goroutine.
type Network struct {
	mu      sync.Mutex
	open    []*endpoint
	cuts    map[direction]bool
	groupOf map[string]int // zero for nodes in no listed group
	loss    float64
	delay   time.Duration
	chance  *rand.Rand
}

type direction struct{ from, to string }

// NewNetwork returns a network with no faults.
func NewNetwork() *Network {
	return &Network{cuts: map[direction]bool{}, chance: rand.New(rand.NewPCG(1, 1))}
}

// Transport returns a transport for one node. A node that starts again needs
// a new one. Packets are of at most 1,200 bytes, as over UDP.
func (n *Network) Transport() transport.Transport { return newEndpoint(n) }

// Cut loses all packets between a and b, those under way included.
func (n *Network) Cut(a, b string) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.cuts[direction{a, b}], n.cuts[direction{b, a}] = true, true
}

// CutOneWay loses the packets that go from one node to another.
func (n *Network) CutOneWay(from, to string) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.cuts[direction{from, to}] = true
}

// Mend undoes the cuts between a and b, both ways. It leaves a partition alone.
func (n *Network) Mend(a, b string) {
	n.mu.Lock()
	defer n.mu.Unlock()
	delete(n.cuts, direction{a, b})
	delete(n.cuts, direction{b, a})
}

// Partition splits the network, so that packets pass only within a group.
// The nodes that no group names form one more group, and a node named twice is
// in its last. It replaces an earlier partition, and leaves cuts alone.
func (n *Network) Partition(groups ...[]string) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.groupOf = map[string]int{}
	for i, group := range groups {
		for _, name := range group {
			n.groupOf[name] = i + 1
		}
	}
}

// Heal undoes every cut and the partition. Loss and delay stay as they are.
func (n *Network) Heal() {
	n.mu.Lock()
	defer n.mu.Unlock()
	clear(n.cuts)
	n.groupOf = nil
}

// SetLoss makes the network lose that share of all packets, from 0 to 1, by a
// generator with a fixed seed. It panics on any other share.
func (n *Network) SetLoss(share float64) {
	if valid := share >= 0 && share <= 1; !valid {
		panic("mem: the share of packets to lose must be from 0 to 1")
	}
	n.mu.Lock()
	defer n.mu.Unlock()
	n.loss = share
}

// SetDelay makes each packet sent from now on take that long, one way.
func (n *Network) SetDelay(delay time.Duration) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.delay = delay
}

// passes needs n.mu.
func (n *Network) passes(from, to string) bool {
	return !n.cuts[direction{from, to}] && n.groupOf[from] == n.groupOf[to]
}

// carry needs n.mu.
func (n *Network) carry(from *endpoint, p transport.Packet, now time.Time) {
	for _, to := range n.open {
		addressed := p.Addr == to.name || p.Addr == transport.Everyone && to != from
		if !addressed || to.cluster != from.cluster || !n.passes(from.name, to.name) {
			continue
		}
		if n.loss == 0 || n.chance.Float64() >= n.loss {
			to.enqueue(transport.Packet{Addr: from.name, Data: slices.Clone(p.Data)}, now.Add(n.delay))
		}
	}
}
