package scenario

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/agreed/agreed/agreement"
	"github.com/agreed/agreed/internal/whatif/topology"
)

const inJSON = `{
	"about": "a\/b \ud83d\ude00",
	"links": [["é", 2], ["2", "c"], ["c", "2"], ["c", "c"]],
	"inputs": {"é": -10, "2": "7", "c": 10.0, "alone": ""},
	"drops": [{"round": 1, "from": "c", "to": 2}],
	"cuts": [{"round": 4, "between": ["2", "é"]}],
	"expect": {"c": 10},
	"nodes": {"c": {"label": "Cork", "x": 1e3, "y": -0.5}},
	"algorithm": "fast", "bound": 3, "collect": true
}`

const inYAML = `# the same
---
about: "a/b \U0001F600"
links:
  - &first [é, 2]
  - [2, c]
  - *first
inputs: {é: -10, 2: "7", c: 010, alone: ''}
drops:
  - round: 1
    from: c
    to: 2
cuts: [{round: "4", between: [2, é]}]
expect: {c: 10}
nodes:
  c: {label: Cork, x: 1000, y: -.5}
algorithm: fast
bound: 3
collect: True
---
`

var described = &Scenario{
	About: "a/b 😀",
	Graph: &topology.Graph{
		Nodes: []topology.Node{{Name: "é"}, {Name: "2"}, {Name: "c", Label: "Cork", At: &topology.Point{X: 1000, Y: -0.5}}, {Name: "alone"}},
		Links: [][2]int{{0, 1}, {1, 2}},
	},
	Inputs:    []Value{Number(-10), Text("7"), Number(10), Text("")},
	Drops:     []Drop{{Round: 1, From: 2, To: 1}},
	Cuts:      []Cut{{Round: 4, Between: [2]int{1, 0}}},
	Expect:    map[int]Value{2: Number(10)},
	Algorithm: agreement.Fast, Bound: 3, Collect: true,
}

func TestAScenarioIsReadAsPeopleSaveIt(t *testing.T) {
	utf16, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(inJSON)
	latin1, _ := charmap.ISO8859_1.NewEncoder().String(inYAML)
	for name, text := range map[string]string{
		"JSON": inJSON, "YAML": inYAML, "UTF-16": utf16, "Latin-1": latin1,
		"mark and CRLF":   "\ufeff" + strings.ReplaceAll(inYAML, "\n", "\r\n"),
		"trailing comma":  strings.NewReplacer(`\/`, "/", `\ud83d\ude00`, "😀", "true", "true,").Replace(inJSON),
		"comment in JSON": "// by hand\n" + inJSON,
		"as saved":        string(described.JSON()),
	} {
		t.Run(name, func(t *testing.T) {
			path := filepath.Join(t.TempDir(), "scenario")
			if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
				t.Fatal(err)
			}
			s, err := Read(path)
			if err != nil {
				t.Fatal(err)
			}
			if !reflect.DeepEqual(s, described) {
				t.Errorf("read\n%s\nwant\n%s", s.JSON(), described.JSON())
			}
		})
	}
}

func TestABadScenarioIsRefusedWithItsCauseAndPlace(t *testing.T) {
	const base = "links: [[a, b]]\ninputs: {a: 1, b: 2, c: 3}\n"
	bomb := "links: []\ninputs:\n  a: &big " + strings.Repeat("x", 500_000) + "\n"
	for i := range 40 {
		bomb += fmt.Sprintf("  n%d: *big\n", i)
	}
	for _, c := range []struct{ text, want string }{
		{"", "the file is empty"},
		{"a b\nb c\n", "line 1: a scenario is a map with links and inputs; a list of links goes after --topology"},
		{"<graphml/>", "GraphML file goes after --topology"},
		{"links: []\n", `line 1: a scenario needs the field "inputs"`},
		{"links: []\ninputs: {}\n", "line 2: inputs is empty"},
		{"{\n\"links\": [\n[\"a\", \"b\"],\n[\"b\", \"z\"]],\n\"inputs\": {\"a\": 1, \"b\": 2}}", `line 4: a link names "z", which has no input`},
		{"{\n\"links\": [[\"a\", \"b\"]\n\n[\"b\", \"c\"]]}", "line 4: broken JSON"},
		{"{\n\"links\": [", "line 2: broken JSON: unexpected EOF"},
		{"{\"links\": [], \"inputs\": {\"a\": 1}}\n{}", "line 2: broken JSON: text after the closing brace"},
		{"{\"links\": [],\n\"inputs\": {\"a\": 1,\n\"a\": 2}}", `line 3: "a" appears twice in inputs`},
		{"links:\n\t- x\n", "broken YAML: line 2"},
		{"links: [[a, b, c]]\ninputs: {a: 1}", "line 1: a link needs a list of two names"},
		{"links: []\ninputs: [1]", "line 2: inputs must be a map"},
		{"links: []\ninputs: {a: 1.5}", `line 2: the input of "a" is 1.5`},
		{"links: []\ninputs: {a: 9223372036854775808}", "at most 64 bits"},
		{"links: []\ninputs: {a: }", `the input of "a" must be a whole number or text`},
		{"links: []\ninputs: {'': 1}", "line 2: a node's name is empty"},
		{"links: []\ninputs: {a: " + strings.Repeat("x", 600_000) + "}", "the limit is 524288"},
		{base + "drops:\n- {round: 1, from: a, to: c}", `line 4: a drop between "a" and "c", which have no link`},
		{base + "drops:\n- {round: 0, from: a, to: b}", "line 4: the round of a drop must be a whole number from 1"},
		{base + "drops:\n- {from: a, to: b}", `line 4: a drop needs the field "round"`},
		{base + "cuts:\n- {round: 1, between: [a, a]}", `line 4: a cut between "a" and "a", which have no link`},
		{base + "cuts: 3", "line 3: cuts must be a list"},
		{base + "cut: []", `line 3: a scenario has no field "cut"`},
		{base + "expect: {z: 1}", `line 3: expect names "z"`},
		{base + "nodes: {a: {x: 1}}", "line 3: a position needs both x and y"},
		{base + "nodes: {a: {x: 1, y: NaN}}", "line 3: a coordinate must be a number"},
		{base + "algorithm: raft", "line 3: unknown algorithm"},
		{base + "version: 2", "this agreed reads version 1"},
		{base + "---\n" + base, "a second document"},
		{base + "about: " + strings.Repeat("[", 40) + strings.Repeat("]", 40), "line 3: nesting is past the limit of 32"},
		{base + "about: " + strings.Repeat("[", 1<<20), "nesting is past the limit of 32"},
		{`{"about": ` + strings.Repeat("[", 1<<20), "line 1: nesting is past the limit of 32"},
		{"about: [" + strings.Repeat("1,", maxItems), "past the limit of 2000000 items"},
		{"links: &loop [*loop]\ninputs: {a: 1}", "line 1: a link needs a list of two names"},
		{bomb, "with its aliases spelled out, the file is past the limit"},
	} {
		if _, err := Parse([]byte(c.text)); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%.70q: error is %v, want %q", c.text, err, c.want)
		}
	}
}

func TestRandomFailuresCutTheirShareOfDistinctLinks(t *testing.T) {
	s := New(topology.Grid(6, 6)) // 60 links
	rng := rand.New(rand.NewPCG(1, 0))
	for _, step := range []struct {
		share float64
		cuts  int
	}{{0, 0}, {0.2, 12}, {0.5, 42}, {1, 60}} {
		s.FailAtRandom(step.share, 5, rng)
		links := make(map[[2]int]bool)
		for _, cut := range s.Cuts {
			links[cut.Between] = true
			if cut.Round < 1 || cut.Round > 5 {
				t.Errorf("a cut in round %d", cut.Round)
			}
		}
		if len(s.Cuts) != step.cuts || len(links) != step.cuts {
			t.Errorf("after a share of %v: %d cuts on %d links, want %d", step.share, len(s.Cuts), len(links), step.cuts)
		}
	}
}

func FuzzParse(f *testing.F) {
	paths, err := filepath.Glob("testdata/*.json")
	if err != nil || len(paths) == 0 {
		f.Fatal("no scenarios in testdata", err)
	}
	for _, path := range paths {
		text, err := os.ReadFile(path)
		if err != nil {
			f.Fatal(err)
		}
		f.Add(text)
	}
	f.Add([]byte(inJSON))
	f.Add([]byte(inYAML))
	f.Fuzz(func(t *testing.T, text []byte) {
		s, err := Parse(text)
		if err != nil {
			return
		}
		again, err := Parse(s.JSON())
		if err != nil || !reflect.DeepEqual(s, again) {
			t.Fatalf("saved as\n%s\nit does not read back the same: %v", s.JSON(), err)
		}
	})
}
