package picture

import "math"

// A vector is a position or an offset, in pixels.
type vector struct{ x, y float64 }

func (v vector) plus(w vector) vector   { return vector{v.x + w.x, v.y + w.y} }
func (v vector) minus(w vector) vector  { return vector{v.x - w.x, v.y - w.y} }
func (v vector) times(k float64) vector { return vector{v.x * k, v.y * k} }
func (v vector) length() float64        { return math.Sqrt(v.x*v.x + v.y*v.y) }

type box struct{ min, max vector }

func boxAround(points []vector) box {
	b := box{points[0], points[0]}
	for _, p := range points {
		b = b.union(box{p, p})
	}
	return b
}

func (b box) size() vector { return b.max.minus(b.min) }

func (b box) grown(by float64) box {
	return box{b.min.minus(vector{by, by}), b.max.plus(vector{by, by})}
}

func (b box) union(c box) box {
	return box{vector{min(b.min.x, c.min.x), min(b.min.y, c.min.y)}, vector{max(b.max.x, c.max.x), max(b.max.y, c.max.y)}}
}

func (b box) overlaps(c box) bool {
	return b.min.x < c.max.x && c.min.x < b.max.x && b.min.y < c.max.y && c.min.y < b.max.y
}

// crossedBy reports whether the segment from p to q passes through b.
func (b box) crossedBy(p, q vector) bool {
	if !b.overlaps(box{p, p}.union(box{q, q})) {
		return false
	}
	along, half := q.minus(p), b.size().times(0.5)
	centre := b.min.plus(half).minus(p)
	return math.Abs(along.x*centre.y-along.y*centre.x) < math.Abs(along.x)*half.y+math.Abs(along.y)*half.x
}
