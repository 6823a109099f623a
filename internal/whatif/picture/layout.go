package picture

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/agreed/agreed/internal/whatif/topology"
)

const (
	clearance = 2*radius + 12 // between two nodes' centres, so that a link shows
	looseLink = 55.0          // the length sought for a link of a node with no position
)

type layout struct {
	neighbors [][]int
	at        []vector
	pinned    []bool // the file gave its position
	rng       *rand.Rand
}

// layOut puts nodes where the file says, finds places for the rest, and then
// parts those that would hide each other.
func layOut(g *topology.Graph) []vector {
	n := len(g.Nodes)
	l := layout{neighbors: g.Neighbors(), at: make([]vector, n), pinned: make([]bool, n), rng: rand.New(rand.NewPCG(1, 1))}
	if pinned := l.pin(g); pinned == 0 {
		l.seedLoose()
		l.relax(g, false)
		l.level()
		l.fit(l.at)
	} else if pinned < n {
		l.seedLoose()
		l.relax(g, true)
	}
	l.separate()
	return l.at
}

// pin takes the file's positions, unless they are all one, and counts them.
func (l *layout) pin(g *topology.Graph) int {
	var given []vector
	for _, node := range g.Nodes {
		if node.At != nil {
			given = append(given, vector{node.At.X, node.At.Y})
		}
	}
	if len(given) == 0 || boxAround(given).size().length() < 1e-9 {
		return 0
	}
	for i, node := range g.Nodes {
		if node.At != nil {
			l.at[i], l.pinned[i] = vector{node.At.X, node.At.Y}, true
		}
	}
	l.fit(given)
	for step := 0; step < 3 && l.crowded() > len(given)/2; step++ {
		for i, p := range l.at {
			l.at[i] = p.times(1.3)
		}
	}
	return len(given)
}

// crowded counts the pinned nodes that are too near another, yet not in its
// very place, where no scale would part them.
func (l *layout) crowded() (count int) {
	for a, p := range l.at {
		for b, q := range l.at {
			if apart := p.minus(q).length(); l.pinned[a] && l.pinned[b] && apart > 0 && apart < clearance {
				count++
				break
			}
		}
	}
	return count
}

// fit scales the drawing so that these points fill an area that suits the
// number of nodes.
func (l *layout) fit(points []vector) {
	n := float64(len(l.at))
	width := max(min(90*n, 800), 110*math.Sqrt(n))
	bounds := boxAround(points)
	span := max(bounds.size().x, bounds.size().y/0.75)
	if span == 0 {
		return
	}
	for i, p := range l.at {
		l.at[i] = p.minus(bounds.min).times(width / span)
	}
}

func (l *layout) jitter(size float64) vector {
	sin, cos := math.Sincos(2 * math.Pi * l.rng.Float64())
	return vector{cos, sin}.times(size)
}

// seedLoose starts each loose node beside the neighbour that is nearest to a
// pinned one, and a loose component below the pinned nodes.
func (l *layout) seedLoose() {
	placed := slices.Clone(l.pinned)
	var queue []int
	var pins []vector
	for i, pinned := range l.pinned {
		if pinned {
			queue, pins = append(queue, i), append(pins, l.at[i])
		}
	}
	var bounds box
	if len(pins) > 0 {
		bounds = boxAround(pins)
	}
	for next := 0; next >= 0; next = slices.Index(placed, false) {
		if len(queue) == 0 {
			l.at[next] = vector{bounds.min.x + l.rng.Float64()*bounds.size().x, bounds.max.y + looseLink}.plus(l.jitter(1))
			placed[next], queue = true, append(queue, next)
		}
		for ; len(queue) > 0; queue = queue[1:] {
			for _, peer := range l.neighbors[queue[0]] {
				if !placed[peer] {
					l.at[peer] = l.at[queue[0]].plus(l.jitter(looseLink))
					placed[peer], queue = true, append(queue, peer)
				}
			}
		}
	}
}

// relax moves loose nodes until distances on the page follow distances in the
// graph: stress minimisation, by ever smaller corrections of one pair at a
// time. On a map, where links have any length, only neighbours attract.
func (l *layout) relax(g *topology.Graph, onMap bool) {
	const passes, sourcesAPass = 40, 300
	n := len(l.at)
	hops, farthest := g.Distances()
	farthest = max(farthest, 2)
	for pass := range passes {
		// The step falls from one that corrects any pair whole to a slight one.
		first := float64(farthest * farthest)
		if onMap {
			first = 1
		}
		step := first * math.Pow(0.03/first, float64(pass)/(passes-1))
		for rank, a := range l.rng.Perm(n) {
			partners := l.neighbors[a]
			if rank < sourcesAPass {
				partners = l.rng.Perm(n)
			}
			for _, b := range partners {
				d := float64(hops[a][b])
				if d == 0 { // no path: keep them apart, and no more
					l.nudge(a, b, 1.5*looseLink, min(1, step), true)
					d = float64(farthest)
					if onMap {
						continue
					}
				}
				if onMap && d > 1 {
					l.nudge(a, b, 1.5*looseLink, min(1, step/2), true)
				} else {
					l.nudge(a, b, d*looseLink, min(1, step/(d*d)), false)
				}
			}
		}
	}
}

// nudge corrects a share of the error in the distance between two nodes.
func (l *layout) nudge(a, b int, want, share float64, onlyApart bool) {
	if a == b || l.pinned[a] && l.pinned[b] {
		return
	}
	apart := l.at[a].minus(l.at[b])
	length := apart.length()
	if length == 0 || onlyApart && length >= want {
		return
	}
	move := apart.times(share * (want - length) / length / 2)
	if !l.pinned[a] {
		l.at[a] = l.at[a].plus(move)
	}
	if !l.pinned[b] {
		l.at[b] = l.at[b].minus(move)
	}
}

// level turns the drawing so that its long axis lies across the page.
func (l *layout) level() {
	var centre vector
	for _, p := range l.at {
		centre = centre.plus(p.times(1 / float64(len(l.at))))
	}
	var xx, xy, yy float64
	for _, p := range l.at {
		p = p.minus(centre)
		xx, xy, yy = xx+p.x*p.x, xy+p.x*p.y, yy+p.y*p.y
	}
	sin, cos := math.Sincos(math.Atan2(2*xy, xx-yy) / 2)
	for i, p := range l.at {
		l.at[i] = vector{p.x*cos + p.y*sin, p.y*cos - p.x*sin}
	}
}

// separate pushes apart the nodes that stand closer than the clearance.
func (l *layout) separate() {
	const passes = 300
	order := l.rng.Perm(len(l.at))
	for pass, crowded := 0, true; crowded && pass < passes; pass++ {
		crowded = false
		slices.SortFunc(order, func(a, b int) int { return cmp.Compare(l.at[a].x, l.at[b].x) })
		for i, a := range order {
			for _, b := range order[i+1:] {
				apart := l.at[b].minus(l.at[a])
				if apart.x > 2*clearance {
					break
				}
				length := apart.length()
				if length >= clearance-1 {
					continue
				}
				apart = apart.plus(l.jitter(0.5)) // frees nodes that coincide, or stand in a line
				move := apart.times((clearance - length) / apart.length() / 2)
				l.at[a], l.at[b], crowded = l.at[a].minus(move), l.at[b].plus(move), true
			}
		}
	}
}
