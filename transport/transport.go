package transport

// Everyone is the address of all nodes of the cluster. Nodes use it to find
// each other. A transport that cannot broadcast drops such packets silently.
const Everyone = ""

// MinPacket is the least that a transport's MaxPacket may be.
const MinPacket = 600

// A Packet is what a transport carries.
type Packet struct {
	// Addr is the destination of a packet that is sent, and the source of one
	// that is received. A packet sent to a source address reaches that source.
	Addr string
	Data []byte
}

// A Transport carries packets for one node, and nothing more. It may lose,
// repeat, delay and reorder them, and hand over strangers' packets: the layers
// above resend, order, encrypt and authenticate.
//
// [Run] and node.Start open the transport that they are given, and close it.
// Package transporttest checks an implementation against this contract.
type Transport interface {
	// Open starts to hand arriving packets to receive, and is called once,
	// before Send. The names say whose packets to take; a transport whose
	// addresses are node names listens at name.
	//
	// Calls of receive never overlap. Each has one or more packets, which
	// are valid only until it returns. receive may call Send and MaxPacket.
	Open(cluster, name string, receive func([]Packet)) error

	// Send sends the packets, or drops those that it cannot send at once.
	// It must not wait for the network, call receive, or keep the packets'
	// bytes after it returns. Calls of Send never overlap.
	//
	// An error is advice for the log, and may be about an earlier packet.
	// It does not keep the other packets from being sent.
	Send(packets []Packet) error

	// MaxPacket returns the most bytes in a packet: at least MinPacket.
	// It must not block. The answer may change, as on a new connection.
	MaxPacket() int

	// Close stops the transport, after a brief try to deliver what Send has
	// taken. When it returns, receive is not running and is not called again.
	// It is safe to call before Open, and twice.
	Close() error
}

// A Peer is the far end of a link.
type Peer struct {
	Name string
	// Addr is the peer's address on the transport, such as "10.0.0.2:7001".
	// It defaults to Name, which is the address on NATS and in memory.
	Addr string
}
