package scenario

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/agreed/agreed/agreement"
	"github.com/agreed/agreed/internal/whatif/topology"
)

// play fails the test if the run breaks a promise or an expect.
func play(t *testing.T, s *Scenario) *Run {
	t.Helper()
	run, err := s.Play(t.Context(), nil)
	if err != nil {
		t.Fatal(err)
	}
	if len(run.Broken) > 0 || !run.Agreed {
		t.Errorf("%v, collect %t: agreed is %t, broken: %q", s.Algorithm, s.Collect, run.Agreed, run.Broken)
	}
	return run
}

func TestEveryAlgorithmPassesTheScenariosThatBreakThePrintedRules(t *testing.T) {
	paths, err := filepath.Glob("testdata/*.json")
	if err != nil || len(paths) == 0 {
		t.Fatal("no scenarios in testdata", err)
	}
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) {
			s, err := Read(path)
			if err != nil {
				t.Fatal(err)
			}
			for _, s.Algorithm = range agreement.Algorithms() {
				for _, s.Collect = range []bool{false, true} {
					play(t, s)
				}
			}
		})
	}
}

func TestASavedRunReplaysExactly(t *testing.T) {
	for seed := range uint64(10) {
		rng := rand.New(rand.NewPCG(seed, 0))
		s := New(topology.Random(15, 25, rng))
		s.FailAtRandom(0.3, 0, rng)
		for _, s.Algorithm = range agreement.Algorithms() {
			first := play(t, s)
			saved, err := Parse(first.Replay().JSON())
			if err != nil {
				t.Fatal(err)
			}
			if second := play(t, saved); !reflect.DeepEqual(first.Result, second.Result) {
				t.Errorf("seed %d, %v: the replay differs", seed, s.Algorithm)
			}
			for _, saved.Algorithm = range agreement.Algorithms() {
				play(t, saved) // what one run expects holds under the others
			}
		}
	}
}

func TestAWrongExpectIsBrokenUnderTheFourAlgorithmsThatItDescribes(t *testing.T) {
	s := New(topology.Path(2))
	s.Expect = map[int]Value{0: Text("2"), 1: Number(2)}
	var broke []string
	for _, s.Algorithm = range agreement.Algorithms() {
		run, err := s.Play(t.Context(), nil)
		if err != nil {
			t.Fatal(err)
		}
		if slices.Equal(run.Broken, []string{`expect: "1" decided 2, not "2"`}) {
			broke = append(broke, s.Algorithm.String())
		}
	}
	if want := []string{"gap", "fast", "sm", "lm"}; !slices.Equal(broke, want) {
		t.Errorf("it is broken under %v, want %v", broke, want)
	}
}

// eachRealNetwork visits the networks in the folder AGREED_TOPOLOGIES, with
// the nodes, links, components and stretch that its expected.tsv gives.
func eachRealNetwork(t *testing.T, visit func(t *testing.T, g *topology.Graph, want []string)) {
	folder := os.Getenv("AGREED_TOPOLOGIES")
	if folder == "" {
		t.Skip("AGREED_TOPOLOGIES does not name a folder of Topology Zoo files")
	}
	table, err := os.ReadFile(filepath.Join(folder, "expected.tsv"))
	if err != nil {
		t.Fatal(err)
	}
	rows := strings.Split(strings.TrimSpace(string(table)), "\n")[1:]
	if files, _ := filepath.Glob(filepath.Join(folder, "*.graphml")); len(rows) == 0 || len(rows) != len(files) {
		t.Fatalf("expected.tsv has %d rows for %d files", len(rows), len(files))
	}
	for _, row := range rows {
		fields := strings.Fields(row)
		t.Run(fields[0], func(t *testing.T) {
			t.Parallel()
			g, _, err := topology.Read(filepath.Join(folder, fields[0]))
			if err != nil {
				t.Fatal(err)
			}
			visit(t, g, fields[1:])
		})
	}
}

func TestRealNetworksHaveTheirKnownSizesAndStretch(t *testing.T) {
	eachRealNetwork(t, func(t *testing.T, g *topology.Graph, want []string) {
		s := New(g)
		s.Algorithm, s.Bound = agreement.Fast, 1 // the shortest run will do to measure a graph
		run, err := s.Play(t.Context(), nil)
		if err != nil {
			t.Fatal(err)
		}
		components := 0
		for _, node := range run.Nodes {
			components = max(components, node.Component+1)
		}
		if got := strings.Fields(fmt.Sprint(len(g.Nodes), len(g.Links), components, run.Stretch)); !slices.Equal(got, want) {
			t.Errorf("nodes, links, components and stretch are %v, want %v", got, want)
		}
	})
}

func TestRealNetworksKeepEveryPromiseWithAFifthOfTheLinksFailing(t *testing.T) {
	eachRealNetwork(t, func(t *testing.T, g *topology.Graph, _ []string) {
		if len(g.Nodes) > 200 {
			t.Skip("left to the benchmarks")
		}
		const seed = 7
		t.Log("seed", seed)
		s := New(g)
		s.FailAtRandom(0.2, 0, rand.New(rand.NewPCG(seed, 0)))
		s.Collect = true // equal sets mean equal decisions, whatever the inputs
		for _, s.Algorithm = range agreement.Algorithms() {
			// Fast uses every link to the end, so it meets every cut.
			if run := play(t, s); s.Algorithm == agreement.Fast && len(run.Failed) != (len(g.Links)+2)/5 {
				t.Errorf("%d of %d links failed", len(run.Failed), len(g.Links))
			}
		}
	})
}
