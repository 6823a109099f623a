package picture

import (
	"bytes"
	"encoding/xml"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/agreed/agreed/internal/whatif/topology"
)

// A drawing is a picture as an XML reader sees it.
type drawing struct {
	Width  float64 `xml:"width,attr"`
	Height float64 `xml:"height,attr"`
	Title  string  `xml:"title"`
	Layers []struct {
		Transform string   `xml:"transform,attr"`
		Texts     []string `xml:"text"`
		Lines     []struct {
			Dashes string `xml:"stroke-dasharray,attr"`
			Tip    string `xml:"title"`
		} `xml:"line"`
		Nodes []struct {
			Number  string `xml:"text"`
			Circles []struct {
				X    float64 `xml:"cx,attr"`
				Y    float64 `xml:"cy,attr"`
				Fill string  `xml:"fill,attr"`
			} `xml:"circle"`
		} `xml:"g"`
	} `xml:"g"` // the heading, then the network
}

func draw(t *testing.T, run Run) drawing {
	t.Helper()
	var d drawing
	if err := xml.Unmarshal(SVG(run), &d); err != nil {
		t.Fatal(err)
	}
	return d
}

// apart is the run in which every node decides on its own input.
func apart(g *topology.Graph) Run {
	run := Run{Graph: g}
	for i := range g.Nodes {
		run.Nodes = append(run.Nodes, Outcome{Proposer: i, Decision: fmt.Sprint(i), Round: 1})
	}
	return run
}

func (d drawing) fill(node int) string {
	circles := d.Layers[1].Nodes[node].Circles
	return circles[len(circles)-1].Fill
}

func TestThePictureShowsDecisionsRoundsAndFailures(t *testing.T) {
	g := topology.Path(4)
	g.Nodes[0].Label = "Cork"
	d := draw(t, Run{
		Graph:  g,
		Nodes:  []Outcome{{1, "red", 5}, {1, "red", 12}, {2, "blue", 3}, {}},
		Failed: map[[2]int]int{{1, 2}: 7},
	})
	var nodes, links []string
	for _, node := range d.Layers[1].Nodes {
		nodes = append(nodes, fmt.Sprintf("%s ringed=%t", node.Number, len(node.Circles) > 1))
	}
	for _, line := range d.Layers[1].Lines {
		links = append(links, fmt.Sprintf("%s dashed=%t", line.Tip, line.Dashes != ""))
	}
	for _, c := range [][2][]string{
		{nodes, {"5 ringed=false", "12 ringed=true", "3 ringed=true", "? ringed=false"}},
		{links, {"Cork – 2 dashed=false", "3 – 4 dashed=false", "2 – 3: failed in round 7 dashed=true"}},
		{d.Layers[1].Texts, {"2", "3", "Cork", "4", "7"}},
		{d.Layers[0].Texts[2:4], {"2 nodes decided red", "1 node decided blue"}},
	} {
		if !slices.Equal(c[0], c[1]) {
			t.Errorf("got %q, want %q", c[0], c[1])
		}
	}
	if d.fill(0) != d.fill(1) || d.fill(1) == d.fill(2) || d.fill(2) == d.fill(3) {
		t.Errorf("colours are %s %s %s %s", d.fill(0), d.fill(1), d.fill(2), d.fill(3))
	}
}

func TestNeighborsThatDisagreeNeverShareAColour(t *testing.T) {
	g := topology.Grid(8, 8)
	d := draw(t, apart(g))
	for _, link := range g.Links {
		if d.fill(link[0]) == d.fill(link[1]) {
			t.Errorf("nodes %v are both %s", link, d.fill(link[0]))
		}
	}
}

func TestNodesKeepTheShapeThatTheFileGives(t *testing.T) {
	g := topology.Path(3)
	g.Nodes[0].At, g.Nodes[1].At, g.Nodes[2].At = &topology.Point{X: -5, Y: 1}, &topology.Point{X: -1, Y: 1}, &topology.Point{X: -5, Y: 3}
	at := layOut(g)
	across, down := at[1].minus(at[0]), at[2].minus(at[0])
	if across.x <= 0 || across.y != 0 || down != (vector{0, across.x / 2}) {
		t.Errorf("nodes are at %v", at)
	}
}

func TestNodesAreInViewAndDoNotHideEachOther(t *testing.T) {
	place := func(g *topology.Graph, at func(i int) *topology.Point) *topology.Graph {
		for i := range g.Nodes {
			g.Nodes[i].At = at(i)
		}
		return g
	}
	for name, g := range map[string]*topology.Graph{
		"one node":     topology.Path(1),
		"no positions": topology.Random(120, 150, rand.New(rand.NewPCG(1, 0))),
		"no links":     {Nodes: topology.FatRing(20, 2).Nodes},
		"one place":    place(topology.Ring(20), func(int) *topology.Point { return &topology.Point{X: 3} }),
		"two places":   place(topology.Ring(60), func(i int) *topology.Point { return &topology.Point{X: float64(i%2) * topology.MaxCoordinate} }),
		"few positions": place(topology.FatRing(40, 3), func(i int) *topology.Point {
			return map[int]*topology.Point{1: {}, 5: {Y: 1}}[i]
		}),
	} {
		t.Run(name, func(t *testing.T) {
			d := draw(t, apart(g))
			var shift vector
			if _, err := fmt.Sscanf(d.Layers[1].Transform, "translate(%f %f)", &shift.x, &shift.y); err != nil {
				t.Fatal(err)
			}
			var seen []vector
			for _, node := range d.Layers[1].Nodes {
				p := shift.plus(vector{node.Circles[0].X, node.Circles[0].Y})
				if inView := p.x > radius && p.x < d.Width-radius && p.y > radius && p.y < d.Height-radius; !inView {
					t.Fatalf("a node is at %v in a picture of %v by %v", p, d.Width, d.Height)
				}
				if slices.ContainsFunc(seen, func(q vector) bool { return p.minus(q).length() < 2*radius }) {
					t.Fatalf("the node at %v touches another", p)
				}
				seen = append(seen, p)
			}
			if len(seen) != len(g.Nodes) || !bytes.Equal(SVG(apart(g)), SVG(apart(g))) {
				t.Errorf("%d of %d nodes are drawn, or two drawings differ", len(seen), len(g.Nodes))
			}
		})
	}
}

func TestUsersTextStaysText(t *testing.T) {
	const markup = `</text><b a="%s">&` + "\x00"
	g := topology.Path(2)
	g.Nodes[0].Label, g.Nodes[1].Name = markup, markup
	d := draw(t, Run{Title: markup, Subtitle: markup, Graph: g, Nodes: []Outcome{{0, markup, 1}, {0, markup, 1}}})
	want := strings.ReplaceAll(markup, "\x00", `\x00`)
	if d.Title != want || !slices.Equal(d.Layers[1].Texts, []string{want, want}) {
		t.Errorf("the title is %q and the labels %q, want %q", d.Title, d.Layers[1].Texts, want)
	}
}
