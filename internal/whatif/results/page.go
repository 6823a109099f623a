package results

import (
	"bytes"
	_ "embed"
	"fmt"
	"strconv"
	"strings"
	"text/template"

	"github.com/agreed/agreed/agreement"
	"github.com/agreed/agreed/agreement/sim"
)

// The names of the two files. The page refers to the plot by its name.
const (
	PageFile = "results.md"
	PlotFile = "results.svg"
)

//go:embed page.tmpl
var pageText string

// Page returns the results as Markdown.
func (r *Results) Page() ([]byte, error) {
	type section struct{ Name, Claim, Table string }
	data := struct {
		Plot                   string
		FixedNodes, TwinsNodes int
		HalvesStretch          int
		Algorithms             []section
		Stretch, Twins, Halves string
	}{
		Plot: PlotFile, FixedNodes: fixedNodes, TwinsNodes: twinsNodes, HalvesStretch: halvesStretch,
		Stretch: r.stretchTable(), Twins: r.twinsTable(), Halves: r.halvesTable(),
	}
	for _, a := range agreement.Algorithms() {
		data.Algorithms = append(data.Algorithms, section{a.String(), claims[a].text, r.algorithmTable(a)})
	}
	tmpl, err := template.New(PageFile).Parse(pageText)
	if err != nil {
		return nil, err
	}
	var page bytes.Buffer
	err = tmpl.Execute(&page, data)
	return page.Bytes(), err
}

func (r *Results) growing() []sweep { return []sweep{r.nodes, r.links, r.stretch} }

func (r *Results) algorithmTable(a agreement.Algorithm) string {
	c := claims[a]
	head := []string{"Grows", "n", "m", "λ", "Rounds", "Promised"}
	if c.paperRounds != nil {
		head = append(head, "Paper")
	}
	rows := [][]string{append(head, "Largest frame, bytes", "Bits ÷ ("+c.frame.name+")", "Links at once", "Allowed")}
	for _, sw := range r.growing() {
		for i, s := range sw.samples {
			res, row := s.runs[a], []string{""}
			if i == 0 {
				row[0] = sw.grows
			}
			row = append(row, cells(s.n, s.m, res.Stretch, res.Rounds, res.Bounds.HaltRound)...)
			if c.paperRounds != nil {
				row = append(row, cells(c.paperRounds(s))...)
			}
			row = append(row, strconv.Itoa(res.MaxFrameBytes), fmt.Sprintf("%.1f", c.frame.ratio(s, res)))
			rows = append(rows, append(row, cells(res.PeakLinks, res.Bounds.Links)...))
		}
	}
	return table(rows)
}

func (r *Results) stretchTable() string {
	return r.stretch.compare([]string{"m", "λ, the floor"}, func(s sample) []string { return cells(s.m, s.x) }, lastDecision)
}

func (r *Results) twinsTable() string {
	return r.twins.compare([]string{"m", "Floor"},
		func(s sample) []string { return cells(s.m, twinsFloor(s)) },
		func(res *sim.Result) int { return res.UsedLinks })
}

// twinsFloor counts the links that the paper's adversary makes an algorithm
// use in one half: those of every node but one, each inner link counted once.
func twinsFloor(s sample) int {
	half, degree := s.n/2, 2*s.m/s.n-1
	return (half - 1) * degree / 2
}

func (r *Results) halvesTable() string {
	rows := [][]string{{"n", "m", "Links failed", "λ", "Floor", "`ol`: round", "`ol`: links at once", "`gap`: round", "`gap`: links at once"}}
	for _, s := range r.halves.samples {
		ol, gap := s.runs[agreement.OL], s.runs[agreement.Gap]
		rows = append(rows, cells(s.n, s.m, len(ol.Failed), ol.Stretch, halvesFloor(s),
			lastDecision(ol), ol.PeakLinks, lastDecision(gap), gap.PeakLinks))
	}
	return table(rows)
}

// halvesFloor is the rounds needed to try n²/4 links, 2n at a time.
func halvesFloor(s sample) int { return s.n / 8 }

// compare makes a table with a row for each sample, and after the leading
// columns, one figure of each algorithm.
func (sw sweep) compare(head []string, lead func(sample) []string, figure func(*sim.Result) int) string {
	for _, a := range agreement.Algorithms() {
		head = append(head, "`"+a.String()+"`")
	}
	rows := [][]string{head}
	for _, s := range sw.samples {
		row := lead(s)
		for _, a := range agreement.Algorithms() {
			row = append(row, strconv.Itoa(figure(s.runs[a])))
		}
		rows = append(rows, row)
	}
	return table(rows)
}

func cells(numbers ...int) []string {
	texts := make([]string, len(numbers))
	for i, number := range numbers {
		texts[i] = strconv.Itoa(number)
	}
	return texts
}

// table sets rows in Markdown, the first as the heading, aligned right.
func table(rows [][]string) string {
	var lines []string
	for i, row := range rows {
		lines = append(lines, "| "+strings.Join(row, " | ")+" |")
		if i == 0 {
			lines = append(lines, strings.Repeat("|--:", len(row))+"|")
		}
	}
	return strings.Join(lines, "\n")
}
