package results

import (
	"bytes"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/agreed/agreed/agreement"
	"github.com/agreed/agreed/agreement/sim"
)

// The plot is a grid of panels: a column for each sweep, a row for each metric.
const (
	panelWidth, panelHeight = 250.0, 190.0
	panelGapX, panelGapY    = 34.0, 34.0
	marginLeft, marginTop   = 78.0, 84.0
	plotWidth               = marginLeft + 3*panelWidth + 2*panelGapX + 24
	plotHeight              = marginTop + 3*panelHeight + 2*panelGapY + 54
	inset                   = 16.0 // keeps markers off a panel's edges
)

type metric struct {
	title string
	of    func(*sim.Result) int
}

var metrics = []metric{
	{"rounds until all have halted", func(r *sim.Result) int { return r.Rounds }},
	{"largest frame, bytes", func(r *sim.Result) int { return r.MaxFrameBytes }},
	{"links in use at once", func(r *sim.Result) int { return r.PeakLinks }},
}

// Lines often coincide, so markers are hollow and differ in shape and size.
// The colours are Okabe and Ito's, which the colour-blind can tell apart.
var styles = map[agreement.Algorithm]struct{ colour, marker string }{
	agreement.Gap:  {"#0072b2", "m-3 0a3 3 0 1 0 6 0a3 3 0 1 0-6 0"},
	agreement.Fast: {"#009e73", "m0-6l5.5 9.5h-11z"},
	agreement.SM:   {"#e69f00", "m-4-4l8 8m0-8l-8 8"},
	agreement.LM:   {"#cc79a7", "m0-7l7 7l-7 7l-7-7z"},
	agreement.ES:   {"#d55e00", "m-5.5-5.5h11v11h-11z"},
	agreement.OL:   {"#333333", "m-5 0h10m-5-5v10"},
}

// A scale maps numbers from lo to hi, by their logarithms, onto a stretch of pixels.
type scale struct{ lo, hi, from, to float64 }

func (s scale) at(v int) float64 {
	return s.from + (s.to-s.from)*math.Log(float64(v)/s.lo)/math.Log(s.hi/s.lo)
}

type canvas struct{ bytes.Buffer }

func (c *canvas) add(format string, args ...any) { fmt.Fprintf(c, format+"\n", args...) }

// Plot returns the upper bounds' measurements as an SVG.
func (r *Results) Plot() []byte {
	var c canvas
	c.add(`<svg xmlns="http://www.w3.org/2000/svg" width="%[1]v" height="%[2]v" viewBox="0 0 %[1]v %[2]v" `+
		`font-family="sans-serif" font-size="12" fill="#222" text-anchor="middle">`, plotWidth, plotHeight)
	c.add(`<title>Rounds, largest frame and links in use, as n, m and λ grow</title>`)
	c.add(`<rect width="100%%" height="100%%" fill="#fff"/>`)
	c.legend()
	headings := []string{"More nodes (m = 2n)", fmt.Sprintf("More links (n = %d)", fixedNodes), fmt.Sprintf("More stretch (n = %d)", fixedNodes)}
	for row, m := range metrics {
		top := marginTop + float64(row)*(panelHeight+panelGapY)
		y := r.verticalScale(m, top)
		c.add(`<text transform="translate(20 %v) rotate(-90)" font-size="13">%s</text>`, top+panelHeight/2, m.title)
		for column, sw := range r.growing() {
			left := marginLeft + float64(column)*(panelWidth+panelGapX)
			x := scale{float64(sw.values[0]), float64(sw.values[len(sw.values)-1]), left + inset, left + panelWidth - inset}
			c.axes(sw, left, top, x, y, column == 0)
			c.series(sw, m, x, y)
			if middle := left + panelWidth/2; row == 0 {
				c.add(`<text x="%v" y="%v" font-size="14" font-weight="bold">%s</text>`, middle, top-12, headings[column])
				c.add(`<text x="%v" y="%v" font-size="14">%s</text>`, middle, plotHeight-14, sw.grows)
			}
		}
	}
	c.add(`</svg>`)
	return c.Bytes()
}

// verticalScale spans a metric's values in all the panels of its row.
func (r *Results) verticalScale(m metric, top float64) scale {
	s := scale{math.Inf(1), 0, top + panelHeight - inset, top + inset}
	for _, sw := range r.growing() {
		for _, point := range sw.samples {
			for _, res := range point.runs {
				s.lo, s.hi = min(s.lo, float64(m.of(res))), max(s.hi, float64(m.of(res)))
			}
		}
	}
	return s
}

func (c *canvas) legend() {
	const step = 92.0
	for i, a := range agreement.Algorithms() {
		x := marginLeft + float64(i)*step
		c.add(`<path d="M%v 26h32M%v 26%s" fill="none" stroke="%s" stroke-width="1.5"/>`, x, x+16, styles[a].marker, styles[a].colour)
		c.add(`<text x="%v" y="31" font-size="14" text-anchor="start">%v</text>`, x+39, a)
	}
	c.add(`<text x="%v" y="31" text-anchor="end" fill="#666">all axes are logarithmic</text>`, plotWidth-24)
}

func (c *canvas) axes(sw sweep, left, top float64, x, y scale, labelY bool) {
	c.add(`<rect x="%v" y="%v" width="%v" height="%v" fill="none" stroke="#bbb"/>`, left, top, panelWidth, panelHeight)
	for _, v := range sw.values {
		c.add(`<text x="%.1f" y="%v">%d</text>`, x.at(v), top+panelHeight+16, v)
	}
	for power := 1; power <= 1e6; power *= 10 {
		for _, v := range []int{power, 3 * power} {
			if at := y.at(v); at > top && at < top+panelHeight {
				c.add(`<path d="M%v %.1fh%v" stroke="#e8e8e8"/>`, left, at, panelWidth)
				if labelY {
					c.add(`<text x="%v" y="%.1f" text-anchor="end">%d</text>`, left-6, at+4, v)
				}
			}
		}
	}
}

// series draws the default algorithm last, so that it is never hidden.
func (c *canvas) series(sw sweep, m metric, x, y scale) {
	for _, a := range slices.Backward(agreement.Algorithms()) {
		var line, markers strings.Builder
		for _, s := range sw.samples {
			point := fmt.Sprintf("%.1f %.1f", x.at(s.x), y.at(m.of(s.runs[a])))
			line.WriteString(" " + point)
			markers.WriteString("M" + point + styles[a].marker)
		}
		c.add(`<path d="M%s%s" fill="none" stroke="%s" stroke-width="1.5"/>`, &line, &markers, styles[a].colour)
	}
}
