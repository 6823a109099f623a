package mem

import (
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/agreed/agreed/transport"
)

const (
	maxPacket = 1200
	// maxQueued is how many packets may be on their way to one node.
	maxQueued = 16 << 10
)

// An endpoint is one node's transport. The network's lock guards its fields.
type endpoint struct {
	network       *Network
	cluster, name string
	opened        bool
	closed        bool
	queue         []arrival // by time
	wake          chan struct{}
	delivering    sync.WaitGroup
}

type arrival struct {
	packet transport.Packet
	at     time.Time
}

func newEndpoint(n *Network) *endpoint {
	return &endpoint{network: n, wake: make(chan struct{}, 1)}
}

func (e *endpoint) Open(cluster, name string, receive func([]transport.Packet)) error {
	e.network.mu.Lock()
	defer e.network.mu.Unlock()
	if e.opened || e.closed {
		return errors.New("mem: the transport has been used; take a new one for each node")
	}
	e.cluster, e.name, e.opened = cluster, name, true
	e.network.open = append(e.network.open, e)
	e.delivering.Go(func() { e.deliver(receive) })
	return nil
}

func (e *endpoint) Send(packets []transport.Packet) error {
	e.network.mu.Lock()
	defer e.network.mu.Unlock()
	if !e.opened || e.closed {
		return errors.New("mem: the transport is not open")
	}
	var err error
	now := time.Now()
	for _, p := range packets {
		if len(p.Data) > maxPacket {
			err = fmt.Errorf("mem: a packet has %d bytes; the limit is %d", len(p.Data), maxPacket)
			continue
		}
		e.network.carry(e, p, now)
	}
	return err
}

func (*endpoint) MaxPacket() int { return maxPacket }

func (e *endpoint) Close() error {
	e.network.mu.Lock()
	e.closed, e.queue = true, nil
	e.network.open = slices.DeleteFunc(e.network.open, func(other *endpoint) bool { return other == e })
	e.network.mu.Unlock()
	e.signal()
	e.delivering.Wait()
	return nil
}

func (e *endpoint) signal() {
	select {
	case e.wake <- struct{}{}:
	default:
	}
}

// enqueue needs the network's lock.
func (e *endpoint) enqueue(p transport.Packet, at time.Time) {
	if len(e.queue) >= maxQueued {
		return
	}
	i := len(e.queue)
	for i > 0 && e.queue[i-1].at.After(at) {
		i--
	}
	e.queue = slices.Insert(e.queue, i, arrival{p, at})
	e.signal()
}

func (e *endpoint) deliver(receive func([]transport.Packet)) {
	var batch []transport.Packet
	for {
		var wait time.Duration
		var open bool
		switch batch, wait, open = e.takeArrived(batch[:0]); {
		case !open:
			return
		case len(batch) > 0:
			receive(batch)
		case wait > 0:
			select {
			case <-e.wake:
			case <-time.After(wait):
			}
		default:
			<-e.wake
		}
	}
}

// takeArrived also returns the time until the next arrival, or zero for none.
func (e *endpoint) takeArrived(batch []transport.Packet) (_ []transport.Packet, wait time.Duration, open bool) {
	e.network.mu.Lock()
	defer e.network.mu.Unlock()
	now, taken := time.Now(), 0
	for _, a := range e.queue {
		if a.at.After(now) {
			wait = a.at.Sub(now)
			break
		}
		taken++
		if e.network.passes(a.packet.Addr, e.name) {
			batch = append(batch, a.packet)
		}
	}
	e.queue = slices.Delete(e.queue, 0, taken)
	return batch, wait, !e.closed
}
