package topology

import (
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"
)

func seeded(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, 0)) }

// checkSimple fails unless g keeps the promises of the Graph type.
func checkSimple(t *testing.T, g *Graph) {
	t.Helper()
	var b Builder
	for _, node := range g.Nodes {
		if _, err := b.AddNode(node.Name); err != nil {
			t.Fatal(err)
		}
	}
	for _, link := range g.Links {
		if link[0] == link[1] || b.Linked(link[0], link[1]) || min(link[0], link[1]) < 0 || max(link[0], link[1]) >= len(g.Nodes) {
			t.Fatalf("link %v is a loop, a repeat or out of range", link)
		}
		if err := b.AddLink(link[0], link[1]); err != nil {
			t.Fatal(err)
		}
	}
}

// diameter returns −1 for a graph that is not connected.
func diameter(g *Graph) int {
	hops, farthest := g.Distances()
	if slices.Contains(hops[0][1:], 0) {
		return -1
	}
	return farthest
}

func TestFamiliesHaveTheirSizesAndDiameters(t *testing.T) {
	for spec, want := range map[string][3]int{
		"path:1": {1, 0, 0}, "path:40": {40, 39, 39}, "ring:3": {3, 3, 1}, "Ring: 11": {11, 11, 5},
		"grid:3x4": {12, 17, 5}, "grid:1,5": {5, 4, 4}, "complete:6": {6, 15, 1}, "random:7,21": {7, 21, 1},
		"fatring:4,2": {4, 4, 2}, "fatring:20,5": {20, 30, 5},
		"twins:20,80": {20, 50, 4}, "twins:7,49": {8, 16, 2},
		"halves:12,4": {12, 66, 1}, "halves:12,8": {12, 46, 2},
	} {
		g, err := Generate(spec, seeded(1))
		if err != nil {
			t.Fatal(err)
		}
		if got := [3]int{len(g.Nodes), len(g.Links), diameter(g)}; got != want {
			t.Errorf("%s: nodes, links and diameter are %v, want %v", spec, got, want)
		}
	}
}

func TestEveryValidSizeGivesAConnectedGraphOfTheForeseenSize(t *testing.T) {
	for _, f := range families {
		for a := range 13 {
			for b := range 40 {
				if !f.valid(a, b) || a*b > 150 {
					continue
				}
				g := f.build(a, b, seeded(1))
				checkSimple(t, g)
				nodes, links := f.size(int64(a), int64(b))
				if len(g.Nodes) != int(nodes) || len(g.Links) != int(links) || diameter(g) < 0 || !slices.IsSorted(g.Names()) {
					t.Fatalf("%s with %d, %d: foresaw %d nodes and %d links, got %+v", f.form, a, b, nodes, links, g)
				}
			}
		}
	}
}

func TestEachOfTheHalvesHasItsDiameter(t *testing.T) {
	for want := 1; want < 10; want++ {
		if got := diameter(withDiameter(10, want)); got != want {
			t.Errorf("diameter is %d, want %d", got, want)
		}
	}
}

func TestARandomGraphFollowsItsSeed(t *testing.T) {
	first := Random(30, 50, seeded(1))
	if !reflect.DeepEqual(first, Random(30, 50, seeded(1))) {
		t.Error("seed 1 gave two graphs")
	}
	if reflect.DeepEqual(first, Random(30, 50, seeded(2))) {
		t.Error("seeds 1 and 2 gave one graph")
	}
}

func TestABadSpecSaysHowToWriteIt(t *testing.T) {
	for spec, want := range map[string]string{
		"":                             "use one of path:N",
		"star:5":                       "use one of path:N",
		"ring":                         "write it as ring:N",
		"ring:3,4":                     "write it as ring:N",
		"ring:-4":                      "whole numbers",
		"ring:2":                       "N ≥ 3",
		"grid:3":                       "grid:ROWSxCOLUMNS",
		"random:5,11":                  "LINKS ≤ N(N−1)/2",
		"halves:9,4":                   "even numbers",
		"path:4097":                    "limit of 4096 nodes",
		"grid:99999999999x99999999999": "limit of 4096 nodes",
		"complete:4000":                "limit of 100000 links",
	} {
		if _, err := Generate(spec, seeded(1)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: error is %v, want %q", spec, err, want)
		}
	}
}
