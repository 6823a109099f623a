package picture

import "fmt"

const legendSize = 13.0

// A legend lays its entries out like words on a page.
type legend struct {
	*canvas
	width float64
	pen   vector // the left end of the next entry's middle line
}

// heading writes the title and the legend, and returns the height that they
// take. On a wide picture they grow, to stay legible when it is shown whole.
func (c *canvas) heading(run Run, groups []group, width float64) float64 {
	scale := max(1, width/1200)
	width /= scale
	c.printf(`<g transform="scale(%.2f)">`, scale)
	c.text(vector{margin, margin + 14}, 18, `font-weight="bold" fill="`+ink+`"`, Shorten(run.Title, int(width/11)))
	c.text(vector{margin, margin + 36}, legendSize, `fill="`+faintInk+`"`, run.Subtitle)

	l := legend{canvas: c, width: width, pen: vector{margin, margin + 62}}
	for i, g := range groups[:min(len(groups), len(strong))] {
		l.node(strong[i], "", false, plural(len(g.nodes), "node")+" decided "+Shorten(g.decision, 48))
	}
	if more := len(groups) - len(strong); more > 0 {
		l.node(pale[0], "", false, "pale colours: "+plural(more, "more decision"))
	}
	l.newLine()
	l.node(colour{"#fff", ink}, "3", false, "round of its decision")
	l.node(colour{"#fff", ink}, "", true, "its input was decided")
	l.link(healthyLook, "link")
	if len(run.Failed) > 0 && showsFailureRounds(run) {
		l.link(failedLook, "failed link, and in which round")
	} else if len(run.Failed) > 0 {
		l.link(failedLook, "failed link")
	}
	c.printf(`</g>`)
	return (l.pen.y + 36) * scale
}

func (l *legend) newLine() { l.pen = vector{margin, l.pen.y + 28} }

// entry writes text after room for a symbol, and returns that room's centre.
func (l *legend) entry(text string) vector {
	const symbol = 26.0
	length := symbol + 5 + textWidth(text, legendSize)
	if l.pen.x > margin && l.pen.x+length > l.width-margin {
		l.newLine()
	}
	centre := l.pen.plus(vector{symbol / 2, 0})
	l.text(l.pen.plus(vector{symbol + 5, 0.35 * legendSize}), legendSize, `fill="`+ink+`"`, text)
	l.pen.x += length + 6
	return centre
}

func (l *legend) node(fill colour, number string, ringed bool, text string) {
	l.disc(l.entry(text), fill, number, ringed)
}

func (l *legend) link(look, text string) {
	centre := l.entry(text)
	l.line(centre.minus(vector{11, 0}), centre.plus(vector{11, 0}), look, text)
}

func plural(count int, noun string) string {
	if count == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", count, noun)
}
