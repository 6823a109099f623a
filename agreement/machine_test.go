package agreement_test

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/agreed/agreed/agreement"
)

type frames = []*agreement.Frame

func newMachine(tb testing.TB, cfg agreement.Config) *agreement.Machine {
	tb.Helper()
	m, err := agreement.New(cfg)
	if err != nil {
		tb.Fatal(err)
	}
	return m
}

// member is the configuration of one node of a full mesh.
func member(a agreement.Algorithm, name string, all ...string) agreement.Config {
	others := slices.DeleteFunc(slices.Clone(all), func(other string) bool { return other == name })
	return agreement.Config{
		Name: name, Algorithm: a, Ports: len(others), Neighbors: others,
		Input: agreement.Value{Data: []byte("from " + name)}, Collect: true, Bound: max(1, len(others)),
	}
}

// firstFrames returns what the others of a full mesh send to all[0] in round 1.
func firstFrames(tb testing.TB, a agreement.Algorithm, all ...string) (in frames) {
	tb.Helper()
	for _, name := range all[1:] {
		in = append(in, newMachine(tb, member(a, name, all...)).Start()[0])
	}
	return in
}

func names(inputs []agreement.Input) string {
	var list []string
	for _, in := range inputs {
		list = append(list, in.Name)
	}
	return strings.Join(list, " ")
}

func TestNewNamesWhatIsWrong(t *testing.T) {
	long := strings.Repeat("x", 129)
	for want, cfg := range map[string]agreement.Config{
		"name is empty":                  {},
		"the limit is 128":               {Name: long},
		"not valid UTF-8":                {Name: "\xff"},
		"unknown algorithm 6":            {Name: "a", Algorithm: 6},
		"ports, -1, is negative":         {Name: "a", Ports: -1},
		"at most 4096 nodes":             {Name: "a", Ports: 4096},
		"bound -2 is negative":           {Name: "a", Bound: -2},
		"fast needs a bound":             {Name: "a", Algorithm: agreement.Fast},
		"ol needs the name":              {Name: "a", Algorithm: agreement.OL, Ports: 1},
		"named for 2 ports":              {Name: "a", Ports: 2, Neighbors: []string{"b"}},
		"neighbor on port 1: name is":    {Name: "a", Ports: 2, Neighbors: []string{"b", long}},
		`"b" is named on two ports`:      {Name: "a", Ports: 3, Neighbors: []string{"b", "c", "b"}},
		`"a" is named as its own neighb`: {Name: "a", Ports: 1, Neighbors: []string{"a"}},
	} {
		if _, err := agreement.New(cfg); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("New(%+v) = %v, want an error with %q", cfg, err, want)
		}
	}
}

func TestAlgorithmsParseFromTheirNames(t *testing.T) {
	if got := fmt.Sprintf("%v", append(agreement.Algorithms(), 9)); got != "[gap fast sm lm es ol Algorithm(9)]" {
		t.Errorf("names are %s", got)
	}
	for _, want := range agreement.Algorithms() {
		if got, err := agreement.ParseAlgorithm(strings.ToUpper(want.String())); got != want || err != nil {
			t.Errorf("%v parses as %v, %v", want, got, err)
		}
	}
	if _, err := agreement.ParseAlgorithm("raft"); err == nil || !strings.Contains(err.Error(), "gap, fast") {
		t.Errorf("error %v does not list the choices", err)
	}
}

func TestInputsAreOrderedByRankThenDataThenName(t *testing.T) {
	input := func(rank int64, data, name string) agreement.Input {
		return agreement.Input{Name: name, Value: agreement.Value{Rank: rank, Data: []byte(data)}}
	}
	rising := []agreement.Input{input(-1, "z", "z"), input(0, "", "z"), input(0, "b", "a"), input(0, "b", "b"), input(1, "", "a")}
	for i, a := range rising {
		for j, b := range rising {
			if got, want := a.Compare(b), min(1, max(-1, i-j)); got != want {
				t.Errorf("%v compared with %v is %d, want %d", a, b, got, want)
			}
		}
	}
}

func TestANodeWithoutPortsDecidesItsOwnInput(t *testing.T) {
	for _, a := range agreement.Algorithms() {
		m := newMachine(t, member(a, "a"))
		m.Start()
		if _, ok := m.Decision(); ok || m.Round() != 1 || m.Start() != nil {
			t.Errorf("%v: after Start it has decided, is not in round 1, or starts again", a)
		}
		for i := 0; i < 8 && !m.Halted(); i++ {
			m.Step(nil)
		}
		if d, ok := m.Decision(); !ok || !m.Halted() || string(d.Data) != "from a" || names(d.Inputs) != "a" {
			t.Errorf("%v: decision %+v, %v; halted %v", a, d, ok, m.Halted())
		}
		if round := m.Round(); m.Step(nil) != nil || m.Round() != round {
			t.Errorf("%v: it goes on after halting", a)
		}
	}
}

func TestGapDecidesInRoundOneOnlyWhenTheMeshIsClosed(t *testing.T) {
	whole := firstFrames(t, agreement.Gap, "a", "b", "c")
	unnamed := member(agreement.Gap, "c", "a", "b", "c")
	unnamed.Neighbors = nil
	for name, tc := range map[string]struct {
		fromC *agreement.Frame
		want  bool
	}{
		"full mesh":              {whole[1], true},
		"a frame is missing":     {nil, false},
		"c has another neighbor": {firstFrames(t, agreement.Gap, "a", "b", "c", "d")[1], false},
		"c knows no names":       {newMachine(t, unnamed).Start()[0], false},
		"names run together":     {firstFrames(t, agreement.Gap, "ab", "c")[0], false},
	} {
		m := newMachine(t, member(agreement.Gap, "a", "a", "b", "c"))
		m.Start()
		m.Step(frames{whole[0], tc.fromC})
		if d, ok := m.Decision(); ok != tc.want || ok && (d.Round != 1 || names(d.Inputs) != "a b c") {
			t.Errorf("%s: decision %+v, %v", name, d, ok)
		}
	}
}

func TestEqualFramesShareAPointerAndInputsAreNeverCopied(t *testing.T) {
	all := []string{"a", "b", "c", "d", "e"}
	cfg := member(agreement.Gap, "a", all...)
	m := newMachine(t, cfg)
	out := m.Start()
	if len(slices.Compact(slices.Clone(out))) != 1 || &out[0].Inputs[0].Data[0] != &cfg.Input.Data[0] {
		t.Errorf("first frames %v are not one frame that holds the caller's bytes", out)
	}
	in := firstFrames(t, agreement.Gap, all...)
	out = m.Step(in)
	if got := names(out[1].Inputs); !out[1].Final || got != "b d e" {
		t.Fatalf("the final frame to c holds the inputs of %q", got)
	}
	if &out[1].Inputs[0].Data[0] != &in[0].Inputs[0].Data[0] {
		t.Error("b's input was copied")
	}
}

func TestASealedPortIsSilentAndDeaf(t *testing.T) {
	for _, a := range []agreement.Algorithm{agreement.Gap, agreement.Fast, agreement.SM, agreement.LM, agreement.ES} {
		in := firstFrames(t, a, "a", "b", "c")
		m := newMachine(t, member(a, "a", "a", "b", "c"))
		m.Start()
		if out := m.Step(in[:1]); out[0] == nil || out[1] != nil || m.Sealed(0) || !m.Sealed(1) {
			t.Errorf("%v: sends %v after port 1 missed its frame", a, out)
		}
		late := &agreement.Frame{Final: true, Inputs: []agreement.Input{{Name: "c"}}}
		if m.Finish(1, late) != nil {
			t.Errorf("%v: finished on a sealed port", a)
		}
		for i := 0; i < 64 && !m.Halted(); i++ {
			m.Step(frames{nil, late})
		}
		if d, ok := m.Decision(); !ok || strings.Contains(names(d.Inputs), "c") {
			t.Errorf("%v: decision %+v, %v", a, d, ok)
		}
	}
}

func TestFinishTakesOnlyAFinalFrameAndSealsNothing(t *testing.T) {
	final := &agreement.Frame{Final: true, Inputs: []agreement.Input{{Name: "b"}}}
	for _, a := range agreement.Algorithms() {
		m := newMachine(t, member(a, "a", "a", "b", "c"))
		early := m.Finish(0, final)
		m.Start()
		if early != nil || m.Finish(0, nil) != nil || m.Finish(0, &agreement.Frame{}) != nil ||
			m.Finish(-1, final) != nil || m.Finish(2, final) != nil || m.Halted() {
			t.Errorf("%v: finished without cause", a)
		}
		out := m.Finish(0, final)
		if a == agreement.Fast || a == agreement.OL {
			if out != nil || m.Halted() {
				t.Errorf("%v: finished early", a)
			}
			continue
		}
		d, _ := m.Decision()
		if !m.Halted() || m.Sealed(0) || m.Sealed(1) || names(d.Inputs) != "a b" || d.Round != 1 || m.Round() != 2 {
			t.Errorf("%v: decision %+v in round %d", a, d, m.Round())
		}
		if want := (frames{nil, {Final: true, Inputs: d.Inputs[1:]}}); a != agreement.ES && !reflect.DeepEqual(out, want) {
			t.Errorf("%v: final frames are %+v and %+v", a, out[0], out[1])
		}
	}
}

func TestOLIgnoresASecondFrameWhoseFirstWasLost(t *testing.T) {
	a := newMachine(t, member(agreement.OL, "a", "a", "b"))
	b := newMachine(t, member(agreement.OL, "b", "a", "b"))
	a.Start()
	second := a.Step(b.Start())
	b.Step(nil)
	if b.Sealed(0) {
		t.Fatal("b gave up on its link after one round")
	}
	b.Step(second)
	if d, ok := b.Decision(); !b.Sealed(0) || !ok || names(d.Inputs) != "b" {
		t.Errorf("sealed %v, decision %+v", b.Sealed(0), d)
	}
}

func TestMisuseOfStepPanics(t *testing.T) {
	for name, misuse := range map[string]func(*agreement.Machine){
		"before Start":    func(m *agreement.Machine) { m.Step(nil) },
		"too many frames": func(m *agreement.Machine) { m.Start(); m.Step(make(frames, 2)) },
	} {
		t.Run(name, func(t *testing.T) {
			defer func() {
				if text, _ := recover().(string); !strings.HasPrefix(text, "agreement: Step") {
					t.Errorf("panic is %q", text)
				}
			}()
			misuse(newMachine(t, member(agreement.Gap, "a", "a", "b")))
		})
	}
}
