// Package agreement holds six algorithms by which the nodes of a network agree
// on a value while its links fail. It does no I/O, starts no goroutine and
// reads no clock: the caller owns the network and the time. To agree over a
// real network without writing that part, use package transport.
//
// # What is promised
//
// Nodes work in numbered rounds. In each, a node sends a [Frame] on each of its
// ports and receives at most one on each. A link has failed once it has lost a
// frame, in either direction. Whatever is lost, every node decides, on the
// input of some node, and nodes that are still connected by links that never
// failed decide the same. Nodes that are cut off from each other may differ,
// so a decision is not a lock.
//
// The algorithms' running times are stated in the stretch of the network less
// its failed links: the sum of its components' diameters, plus one for each
// component after the first.
//
// # Driving a machine
//
// A [Machine] is one node in one run:
//
//	m, err := agreement.New(agreement.Config{Name: "a", Ports: 2, Input: v})
//	if err != nil {
//		return err
//	}
//	out := m.Start()
//	for !m.Halted() {
//		send(out)               // out[i], unless nil, goes on port i
//		out = m.Step(receive()) // in[i] is port i's frame of this round, or nil
//	}
//	send(out) // the final frames
//	decision, _ := m.Decision()
//
// The driver must hand a frame to the round in which it was sent, or not at
// all: a late frame is a lost frame. It may end a round as soon as every port
// that is not sealed has delivered, except under [OL], where a quiet port is
// normal and rounds must follow a clock. All nodes of a run need the same
// Algorithm, Collect and Bound, and different names.
//
// Package codec turns frames into bytes, and package sim runs a whole network
// of machines in a test.
//
// The model and all algorithms but [Gap] come from "Disconnected Agreement in
// Networks Prone to Link Failures", by Bogdan S. Chlebus, Dariusz R. Kowalski,
// Jan Olkowski and Jędrzej Olkowski.
package agreement
