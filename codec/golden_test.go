package codec_test

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/agreed/agreed/agreement"
	"github.com/agreed/agreed/agreement/sim"
	"github.com/agreed/agreed/codec"
)

var update = flag.Bool("update", false, "rewrite the golden files, which changes the wire format")

func compareWithGolden(t *testing.T, name, got string) {
	t.Helper()
	path := filepath.Join("testdata", name+".txt")
	if *update {
		if err := os.WriteFile(path, []byte(got), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	want, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	if got != strings.ReplaceAll(string(want), "\r\n", "\n") {
		t.Errorf("the wire format differs from %s; it is now:\n%s", path, got)
	}
}

func TestEachFieldKeepsItsEncoding(t *testing.T) {
	compareWithGolden(t, "fields", fmt.Sprintf("%x\n", codec.AppendFrame(nil, everything)))
}

// The transcripts pin what the machines say as well as how it is written, so
// a peer in another language can be tested against them.
func TestEachAlgorithmKeepsItsTranscript(t *testing.T) {
	for _, a := range agreement.Algorithms() {
		compareWithGolden(t, a.String(), transcript(t, a, false))
	}
	compareWithGolden(t, "gap-collect", transcript(t, agreement.Gap, true))
}

func transcript(t *testing.T, a agreement.Algorithm, collect bool) string {
	t.Helper()
	cfg := sim.Config{
		Algorithm: a, Collect: collect,
		Links: []sim.Link{{A: "a", B: "b"}, {A: "a", B: "c"}, {A: "b", B: "c"}, {A: "c", B: "d"}},
	}
	lost := sim.Drop{Round: 2, From: "a", To: "b"}
	for i, name := range []string{"a", "b", "c", "d"} {
		cfg.Nodes = append(cfg.Nodes, agreement.Input{Name: name, Value: agreement.Value{Rank: int64(i + 1), Data: []byte(strings.ToUpper(name))}})
	}
	var text strings.Builder
	fmt.Fprintf(&text, "# %v, collect %v, bound 3; links %v; inputs a=(1, A) to d=(4, D); lost %v\n", a, collect, cfg.Links, lost)
	cfg.Lose = func(hop sim.Drop, f *agreement.Frame) bool {
		fmt.Fprintf(&text, "%v %x\n", hop, codec.AppendFrame(nil, f))
		return hop == lost
	}
	if res, err := sim.Run(t.Context(), cfg); err != nil || res.Violations != nil {
		t.Fatalf("%v: %+v, %v", a, res, err)
	}
	return text.String()
}
