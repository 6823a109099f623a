// Package picture draws a simulated run as SVG: the network, its failed
// links, and what each node decided and when.
package picture

import (
	"bytes"
	"encoding/xml"
	"fmt"
	"strconv"

	"github.com/agreed/agreed/internal/base/safetext"
	"github.com/agreed/agreed/internal/whatif/topology"
)

// A Run is what a picture shows.
type Run struct {
	Title, Subtitle string
	Graph           *topology.Graph
	Nodes           []Outcome      // in the order of the Graph's
	Failed          map[[2]int]int // by topology.Ends: the round in which a link failed
}

// An Outcome is what became of one node.
type Outcome struct {
	Proposer int    // whose input it decided on, which sets its colour
	Decision string // that input, in words
	Round    int    // in which it decided; 0 if it never did
}

const (
	radius = 10.0 // of a node
	margin = 24.0

	ink         = "#1f2328"
	faintInk    = "#57606a"
	healthyLook = `stroke="#8c959f" stroke-width="1.8"`
	failedInk   = "#d1242f"
	failedLook  = `stroke="` + failedInk + `" stroke-width="2.4" stroke-dasharray="5 3"`
)

// A canvas gathers the elements of a picture.
type canvas struct{ bytes.Buffer }

func (c *canvas) printf(format string, args ...any) { fmt.Fprintf(c, format+"\n", args...) }

// text writes a line whose baseline starts at p.
func (c *canvas) text(p vector, size float64, look, text string) {
	c.printf(`<text x="%.1f" y="%.1f" font-size="%.0f" %s>%s</text>`, p.x, p.y, size, look, escape(text))
}

func (c *canvas) line(a, b vector, look, tip string) {
	c.printf(`<line x1="%.1f" y1="%.1f" x2="%.1f" y2="%.1f" %s><title>%s</title></line>`, a.x, a.y, b.x, b.y, look, escape(tip))
}

// disc draws a node, with a number in it and a ring if its input won.
func (c *canvas) disc(p vector, fill colour, number string, ringed bool) {
	if ringed {
		c.printf(`<circle cx="%.1f" cy="%.1f" r="%.1f" fill="#fff" stroke="%s" stroke-width="1.4"/>`, p.x, p.y, radius+2.5, ink)
	}
	c.printf(`<circle cx="%.1f" cy="%.1f" r="%.0f" fill="%s" stroke="%s" stroke-width="0.5"/>`, p.x, p.y, radius, fill.body, faintInk)
	if number != "" {
		size := float64(min(11, 27/len(number)))
		c.text(p.plus(vector{0, 0.36 * size}), size, `text-anchor="middle" font-weight="bold" fill="`+fill.ink+`"`, number)
	}
}

func escape(text string) string {
	var b bytes.Buffer
	_ = xml.EscapeText(&b, []byte(safetext.Line(text))) // a Buffer cannot fail
	return b.String()
}

// SVG returns the picture. The same run always gives the same bytes.
func SVG(run Run) []byte {
	at := layOut(run.Graph)
	labels := placeLabels(run, at)
	groups, fills := colourNodes(run)

	bounds := boxAround(at).grown(radius + 3)
	for _, l := range labels {
		bounds = bounds.union(l.box)
	}
	width := max(bounds.size().x, 700) + 2*margin

	var body canvas
	top := body.heading(run, groups, width)
	corner := vector{(width - bounds.size().x) / 2, top}.minus(bounds.min)
	body.printf(`<g transform="translate(%.1f %.1f)">`, corner.x, corner.y)
	body.links(run, at)
	body.labels(labels)
	body.nodes(run, at, fills)
	body.printf(`</g>`)

	var c canvas
	height := top + bounds.size().y + margin
	c.printf(`<svg xmlns="http://www.w3.org/2000/svg" width="%.0[1]f" height="%.0[2]f" viewBox="0 0 %.0[1]f %.0[2]f" role="img" font-family="Helvetica, Arial, sans-serif">`, width, height)
	c.printf(`<title>%s</title><desc>%s</desc>`, escape(run.Title), escape(run.Subtitle))
	c.printf(`<rect width="100%%" height="100%%" fill="#fff"/>`)
	c.printf("%s</svg>", body.Bytes())
	return c.Bytes()
}

// links draws the failed links last, so that the others do not hide them.
func (c *canvas) links(run Run, at []vector) {
	look, lookIfFailed := healthyLook, failedLook
	if len(run.Graph.Links) > 6*len(at) {
		look, lookIfFailed = `stroke="#8c959f" stroke-width="0.7"`, `stroke="`+failedInk+`" stroke-dasharray="5 3"`
	}
	for _, wantFailed := range []bool{false, true} {
		for _, link := range run.Graph.Links {
			round, failed := run.Failed[topology.Ends(link[0], link[1])]
			tip := run.Graph.Nodes[link[0]].Caption() + " – " + run.Graph.Nodes[link[1]].Caption()
			switch {
			case failed != wantFailed:
			case failed:
				c.line(at[link[0]], at[link[1]], lookIfFailed, fmt.Sprintf("%s: failed in round %d", tip, round))
			default:
				c.line(at[link[0]], at[link[1]], look, tip)
			}
		}
	}
}

func (c *canvas) nodes(run Run, at []vector, fills []colour) {
	won := make([]bool, len(at))
	for _, outcome := range run.Nodes {
		won[outcome.Proposer] = won[outcome.Proposer] || outcome.Round > 0
	}
	for i, node := range run.Graph.Nodes {
		outcome, name := run.Nodes[i], node.Name
		if node.Label != "" {
			name += " (" + node.Label + ")"
		}
		number, fate := "?", "never decided"
		if outcome.Round > 0 {
			number, fate = strconv.Itoa(outcome.Round), fmt.Sprintf("decided %s in round %d", outcome.Decision, outcome.Round)
		}
		c.printf(`<g class="node"><title>%s</title>`, escape(name+" "+fate))
		c.disc(at[i], fills[i], number, won[i])
		c.printf(`</g>`)
	}
}
