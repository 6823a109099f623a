package node

import "time"

// A Status is how a node sees itself and its links.
type Status struct {
	Name, Cluster string
	// Serving is false while calls on keys have to wait: the node is looking
	// for its group, or catching up with it. It is false once it has stopped.
	Serving bool
	// Group is that of the last run, and empty until the node has found one.
	Group
	// Links are sorted by peer. A peer that was found rather than listed is left
	// out once it has said that it left, or has been gone for ten minutes.
	Links []Link
}

// A Link is the state of the link to one peer.
type Link struct {
	Peer, Addr string
	Up         bool
	RTT        time.Duration // the smoothed round trip, while it is up
	Cause      string        // why it is down, for people to read
}

// Status returns the node's status at once, even when calls would wait.
func (n *Node) Status() Status {
	n.driver.Lock()
	defer n.driver.Unlock()
	if !n.driver.Punctual() {
		n.driver.Turn() // it may have overslept
	}
	s := Status{Name: n.name, Cluster: n.cluster, Serving: n.replica.Serving(), Group: groupOf(n.replica.Group())}
	for _, l := range n.links.Links() {
		s.Links = append(s.Links, Link(l))
	}
	return s
}

// Stats are a node's figures. The unsigned ones count up from Start.
type Stats struct {
	Runs      uint64 // agreements decided
	Rounds    uint64 // that they took
	Seals     uint64 // ports sealed: links that failed during a run
	Writes    uint64 // applied, whichever member made them
	Repairs   uint64 // entries taken over from another state
	Displaced uint64 // decisions that this node held and that lost

	PacketsSent, PacketsReceived uint64
	PacketsResent                uint64
	PacketsRejected              uint64 // malformed, forged, replayed or refused
	BytesSent, BytesReceived     uint64

	Keys, Tombstones int
	Waiting          int // calls in progress
}

// Stats returns the node's figures. Round trips are in [Node.Status].
func (n *Node) Stats() Stats {
	n.driver.Lock()
	defer n.driver.Unlock()
	work, traffic := n.replica.Counters(), n.links.Counters()
	keys, tombstones := n.replica.Table().Count()
	return Stats{
		Runs: work.Runs, Rounds: work.Rounds, Seals: work.Seals,
		Writes: work.Writes, Repairs: work.Repairs, Displaced: work.Displaced,
		PacketsSent: traffic.PacketsSent, PacketsReceived: traffic.PacketsReceived,
		PacketsResent: traffic.Resent, PacketsRejected: traffic.Rejected,
		BytesSent: traffic.BytesSent, BytesReceived: traffic.BytesReceived,
		Keys: keys, Tombstones: tombstones, Waiting: n.replica.Waiting(),
	}
}

// A Displacement is a decision that lost when groups met, and the winner.
type Displacement struct {
	Lost, Kept Decision
	At         time.Time
}

// RecentlyDisplaced returns this node's last displacements since Start, newest
// first: at most 100, or fewer if they are large. To get every one, use Watch.
func (n *Node) RecentlyDisplaced() []Displacement {
	n.driver.Lock()
	recent := n.replica.RecentlyDisplaced()
	n.driver.Unlock()
	out := make([]Displacement, len(recent))
	for i, d := range recent {
		out[i] = Displacement{Lost: decisionOf(d.Lost), Kept: decisionOf(d.Kept), At: n.started.Add(d.At)}
	}
	return out
}
