package picture

import (
	"cmp"
	"math"
	"slices"
	"strconv"

	"golang.org/x/text/width"

	"github.com/agreed/agreed/internal/whatif/topology"
)

// A label is text beside a node or on a link.
type label struct {
	text, ink string
	size      float64
	box       box
}

// textWidth estimates generously, since the viewer chooses the font.
func textWidth(text string, size float64) float64 {
	ems := 0.0
	for _, r := range text {
		switch kind := width.LookupRune(r).Kind(); {
		case kind == width.EastAsianWide || kind == width.EastAsianFullwidth:
			ems++
		case 'A' <= r && r <= 'Z':
			ems += 0.72
		default:
			ems += 0.55
		}
	}
	return ems * size
}

// Shorten cuts text to at most so many characters.
func Shorten(text string, most int) string {
	if runes := []rune(text); len(runes) > most {
		return string(runes[:most-1]) + "…"
	}
	return text
}

// A labeller hands out the room that nodes and earlier labels leave.
type labeller struct {
	at     []vector
	links  [][2]int
	taken  []box
	labels []label
}

// placeLabels names as many nodes as there is room for, the best linked first,
// and on a small network writes on each failed link the round of its failure.
func placeLabels(run Run, at []vector) []label {
	l := labeller{at: at}
	if len(run.Graph.Links) <= 5000 { // among more, no place is clear of them
		l.links = run.Graph.Links
	}
	order := make([]int, len(at))
	for i, p := range at {
		order[i] = i
		l.taken = append(l.taken, box{p, p}.grown(radius))
	}
	neighbors := run.Graph.Neighbors()
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(len(neighbors[b]), len(neighbors[a])) })
	size := 12.0
	if len(at) > 100 {
		size = 10
	}
	for _, i := range order {
		l.beside(at[i], label{text: Shorten(run.Graph.Nodes[i].Caption(), 24), ink: ink, size: size})
	}
	for _, link := range run.Graph.Links {
		if round, failed := run.Failed[topology.Ends(link[0], link[1])]; failed && showsFailureRounds(run) {
			l.along(at[link[0]], at[link[1]], label{text: strconv.Itoa(round), ink: failedInk, size: 12})
		}
	}
	return l.labels
}

func showsFailureRounds(run Run) bool { return len(run.Failed) <= 30 }

func (text label) centredAt(p vector) label {
	half := vector{textWidth(text.text, text.size), text.size}.times(0.5)
	text.box = box{p.minus(half), p.plus(half)}
	return text
}

func (l *labeller) free(b box) bool { return !slices.ContainsFunc(l.taken, b.overlaps) }

func (l *labeller) add(text label) {
	l.labels, l.taken = append(l.labels, text), append(l.taken, text.box.grown(1))
}

// beside puts text on the free side of a node that the fewest links cross.
func (l *labeller) beside(p vector, text label) {
	half := text.centredAt(p).box.size().times(0.5)
	best, fewest := text, math.MaxInt
	for _, side := range []vector{{0, 1}, {0, -1}, {1, 0}, {-1, 0}, {1, 1}, {-1, 1}, {1, -1}, {-1, -1}} {
		gap := radius + 4
		if side.x != 0 && side.y != 0 {
			gap = radius + 0.1
		}
		candidate := text.centredAt(p.plus(vector{side.x * (half.x + gap), side.y * (half.y + gap)}))
		if !l.free(candidate.box) {
			continue
		}
		if crossings := l.crossings(candidate.box); crossings < fewest {
			best, fewest = candidate, crossings
		}
	}
	if fewest < math.MaxInt {
		l.add(best)
	}
}

func (l *labeller) crossings(b box) (count int) {
	for _, link := range l.links {
		if b.crossedBy(l.at[link[0]], l.at[link[1]]) {
			count++
		}
	}
	return count
}

// along puts text on a link, where no other link passes if it can.
func (l *labeller) along(a, b vector, text label) {
	for _, mostLinks := range []int{1, math.MaxInt} {
		for _, share := range []float64{0.5, 0.35, 0.65, 0.2, 0.8} {
			candidate := text.centredAt(a.plus(b.minus(a).times(share)))
			if l.free(candidate.box) && l.crossings(candidate.box) <= mostLinks {
				l.add(candidate)
				return
			}
		}
	}
}

// labels draws each on a white outline, which keeps it legible over links.
func (c *canvas) labels(labels []label) {
	for _, l := range labels {
		if size := l.box.size(); l.ink == failedInk { // breaks the link that it is on
			c.printf(`<rect x="%.1f" y="%.1f" width="%.1f" height="%.1f" rx="6" fill="#fff"/>`, l.box.min.x-3, l.box.min.y-2, size.x+6, size.y+4)
		}
		baseline := vector{(l.box.min.x + l.box.max.x) / 2, l.box.max.y - 0.16*l.size}
		look := `text-anchor="middle" stroke="#fff" stroke-width="4" stroke-linejoin="round" paint-order="stroke" fill="` + l.ink + `"`
		c.text(baseline, l.size, look, l.text)
	}
}
