// Package transport makes one agreement over a real network, and defines the
// small interface that carries agreed's packets.
//
// Every process calls [Run] with its own name and input, and the names of the
// peers that it has links to:
//
//	result, err := transport.Run(ctx, nats.New(conn), transport.Config{
//		Name:  "a",
//		Peers: []transport.Peer{{Name: "b"}, {Name: "c"}},
//		Input: agreement.Value{Data: []byte("red")},
//	})
//
// Every process decides, whichever links fail, and those still joined by links
// that did not fail decide the same. Two sides of a split may decide
// differently: this is not a lock. For decisions that go on, and that heal
// after a split, use package node.
//
// Packages transport/nats, transport/udp and transport/mem have transports.
// To add one, implement [Transport], and check it with transport/transporttest.
package transport
