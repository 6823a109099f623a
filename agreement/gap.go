package agreement

import "crypto/sha256"

// gap floods stamps, and decides at the end of round t if some round in 1..t
// is the stamp of no other node.
//
// It is safe: suppose an input is still on its way here. Every link of its
// path has delivered so far, so along that path the stamps held here fall by
// at most one a hop, from t at the neighbor to none at the origin. That leaves
// no gap.
//
// It is quick: the stamps of two nodes joined by a healthy link differ by at
// most one, so a component of diameter d shows at most d+1 of them, and the
// network at most λ+1, one of which is this node's own.
//
// If the first frames show that all the neighbors have the same circle as this
// node, themselves included, then no link leaves the circle and every input
// has arrived. It decides in round 1.
type gap struct {
	stamps
	mesh    [16]byte // the digest of our circle, in round 1 and if it is known
	matches int      // the first frames that bore the same
}

func newGap(cfg *Config, circle []string) *gap {
	g := &gap{stamps: newStamps(cfg)}
	if len(cfg.Neighbors) > 0 {
		g.mesh = meshDigest(circle)
	}
	return g
}

func (g *gap) frame(port int) Frame {
	f := g.stamps.frame(port)
	f.Mesh = g.mesh
	return f
}

func (g *gap) take(port int, f *Frame) bool {
	if !g.stamps.take(port, f) {
		return false
	}
	if g.mesh != [16]byte{} && f.Mesh == g.mesh {
		g.matches++
	}
	return true
}

func (g *gap) end(round int) verdict {
	if g.matches == len(g.peers) {
		return finish
	}
	g.mesh = [16]byte{}
	g.advance()
	return finishIf(g.hasGap(round))
}

// meshDigest hashes sorted names, each after a byte that holds its length.
func meshDigest(circle []string) [16]byte {
	text := make([]byte, 0, 256)
	for _, name := range circle {
		text = append(append(text, byte(len(name))), name...)
	}
	sum := sha256.Sum256(text)
	return [16]byte(sum[:])
}
