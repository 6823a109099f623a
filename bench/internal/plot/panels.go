package plot

import (
	"fmt"
	"math"
	"slices"

	"github.com/agreed/agreed/bench/internal/measure"
	"github.com/agreed/agreed/bench/internal/system"
)

// bars draws a bar from zero for each row, and returns the panel's height.
func (p *page) bars(x float64, rows []measure.Row, f figure, longest float64) float64 {
	const pitch, names, room = 22.0, 88.0, panelWidth - 170
	for i, row := range rows {
		y := p.y + float64(i)*pitch
		value := f.of(row)
		if value <= 0 && system.IsFloor(row.System) {
			continue
		}
		p.text(x, y+13, "start", ink, row.System)
		if value <= 0 {
			p.text(x+names, y+13, "start", faint, "none")
			continue
		}
		length := max(1, room*value/longest)
		p.printf(`<rect x="%.1f" y="%.1f" width="%.1f" height="16" fill="%s"/>`, x+names, y, length, colours[row.System])
		p.text(x+names+length+6, y+13, "start", ink, f.spell(value))
	}
	return float64(len(rows)) * pitch
}

// logScale maps least..most to from..to, logarithmically.
func logScale(least, most, from, to float64) func(float64) float64 {
	return func(value float64) float64 { return from + (to-from)*math.Log(value/least)/math.Log(most/least) }
}

// lines draws a figure against the number of nodes, by which the rows are
// sorted, and returns the panel's height.
func (p *page) lines(x float64, rows []measure.Row, f figure) float64 {
	const height = 220.0
	left, right := x+56, x+panelWidth-40
	across := logScale(float64(rows[0].Nodes), float64(rows[len(rows)-1].Nodes), left+10, right-10)
	rows = slices.DeleteFunc(slices.Clone(rows), func(r measure.Row) bool { return f.of(r) <= 0 })
	if len(rows) == 0 {
		return 0
	}
	least := greatest(rows, f)
	for i, row := range rows {
		least = min(least, f.of(row))
		if i == 0 || row.Nodes != rows[i-1].Nodes {
			p.text(across(float64(row.Nodes)), p.y+height+24, "middle", faint, fmt.Sprint(row.Nodes))
		}
	}
	p.text(left-6, p.y+height+24, "end", faint, "nodes")
	low, high := math.Floor(math.Log10(least)), math.Floor(math.Log10(greatest(rows, f)))+1
	up := logScale(math.Pow(10, low), math.Pow(10, high), p.y+height+6, p.y+6)
	for power := low; power <= high; power++ {
		tick := math.Pow(10, power)
		p.printf(`<path d="M%.1f %.1fH%.1f" stroke="#d8dee4"/>`, left, up(tick), right)
		p.text(left-6, up(tick)+4, "end", faint, f.spell(tick))
	}
	for _, name := range slices.Backward(system.Names()) { // agreed on top
		points := ""
		for _, row := range rows {
			if row.System == name {
				px, py := across(float64(row.Nodes)), up(f.of(row))
				points += fmt.Sprintf("%.1f,%.1f ", px, py)
				p.printf(`<circle cx="%.1f" cy="%.1f" r="3.5" fill="%s"/>`, px, py, colours[name])
			}
		}
		p.printf(`<polyline points="%s" fill="none" stroke="%s" stroke-width="2"/>`, points, colours[name])
	}
	return height + 30
}

// key names the colours of the rows' systems.
func (p *page) key(rows []measure.Row) {
	x := margin
	for _, name := range system.Names() {
		if slices.ContainsFunc(rows, func(r measure.Row) bool { return r.System == name }) {
			p.printf(`<circle cx="%.1f" cy="%.1f" r="5" fill="%s"/>`, x+5, p.y+16, colours[name])
			p.text(x+16, p.y+20, "start", ink, name)
			x += 120
		}
	}
	p.y += 24
}
