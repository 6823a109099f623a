package agreement

import "github.com/agreed/agreed/internal/base/limits"

// self is a node's number for itself, and so for the sender of any frame.
const self = 0

// A directory lets frames refer to nodes by number. Each node numbers names in
// the order in which it learns them, and sends them on every port in that order.
type directory struct {
	names roster[string]
	peers []peerNames // by port
}

type peerNames struct {
	sent  int       // how many of our names the neighbor has
	ours  []uint16  // our number for each of its numbers
	first [1]uint16 // backs ours in round 1, which is often the only one
}

func newDirectory(cfg *Config) directory {
	return directory{names: newNames(cfg), peers: make([]peerNames, cfg.Ports)}
}

// introductions returns the names that port has not been sent.
func (d *directory) introductions(port int) []string {
	c := cursor{next: d.peers[port].sent}
	d.peers[port].sent = len(d.names.keys)
	return news(d.names.keys, &c)
}

// vet returns how many numbers a frame with these names may use, or 0 if the
// names cannot be taken. A port's first frame must name its sender.
func (d *directory) vet(port int, names []string) int {
	count := len(d.peers[port].ours) + len(names)
	if count > limits.Nodes || !admitsNames(&d.names, names, itself) {
		return 0
	}
	return count
}

// learn takes vetted names, and returns our number for each of the neighbor's.
func (d *directory) learn(port int, names []string) []uint16 {
	p := &d.peers[port]
	if p.ours == nil {
		p.ours = p.first[:0]
	}
	for _, name := range names {
		i, _ := d.names.add(name)
		p.ours = append(p.ours, uint16(i))
	}
	return p.ours
}

// heard reports whether port has delivered a frame.
func (d *directory) heard(port int) bool { return len(d.peers[port].ours) > 0 }

// below reports whether every number is in 0..count-1.
func below(count int, numbers ...int) bool {
	for _, i := range numbers {
		if i < 0 || i >= count {
			return false
		}
	}
	return true
}
