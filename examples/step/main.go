// Step drives three agreement machines by hand, with no network and no clock.
//
// The nodes form a triangle. The link a-c loses a frame in round 1, so c's
// value has to reach a by way of b.
package main

import (
	"fmt"
	"log"

	"github.com/agreed/agreed/agreement"
	"github.com/agreed/agreed/codec"
)

type node struct {
	name, value string
	neighbors   []string // by port
	machine     *agreement.Machine
}

// A hop is one direction of a link in one round.
type hop struct {
	round    int
	from, to string
}

// network holds the frames in flight, as a real one would: in bytes.
type network map[hop][]byte

func main() {
	nodes := []*node{
		{name: "a", value: "amber", neighbors: []string{"b", "c"}},
		{name: "b", value: "blue", neighbors: []string{"a", "c"}},
		{name: "c", value: "cyan", neighbors: []string{"a", "b"}},
	}
	net := network{}
	for _, n := range nodes {
		var err error
		n.machine, err = agreement.New(agreement.Config{
			Name:      n.name,
			Ports:     len(n.neighbors),
			Neighbors: n.neighbors,
			Input:     agreement.Value{Data: []byte(n.value)},
		})
		if err != nil {
			log.Fatal(err)
		}
		net.send(n, n.machine.Start())
	}

	delete(net, hop{round: 1, from: "c", to: "a"})

	for running := true; running; {
		running = false
		for _, n := range nodes {
			if !n.machine.Halted() {
				net.send(n, n.machine.Step(net.receive(n)))
				running = true
			}
		}
	}
	for _, n := range nodes {
		n.report()
	}
}

// send posts the frames that a machine has just returned, its final ones too.
func (net network) send(n *node, out []*agreement.Frame) {
	for port, frame := range out {
		if frame != nil {
			net[hop{n.machine.Round(), n.name, n.neighbors[port]}] = codec.AppendFrame(nil, frame)
		}
	}
}

// receive collects the frames of a node's current round. One that is absent,
// or does not decode, stays nil, and Step will seal its port.
func (net network) receive(n *node) []*agreement.Frame {
	in := make([]*agreement.Frame, len(n.neighbors))
	for port, from := range n.neighbors {
		if data, ok := net[hop{n.machine.Round(), from, n.name}]; ok {
			in[port], _ = codec.DecodeFrame(data)
		}
	}
	return in
}

func (n *node) report() {
	d, _ := n.machine.Decision()
	fmt.Printf("%s decided %s, from %s, in round %d\n", n.name, d.Data, d.Name, d.Round)
	for port, neighbor := range n.neighbors {
		if n.machine.Sealed(port) {
			fmt.Printf("%s found that its link to %s had failed\n", n.name, neighbor)
		}
	}
}
