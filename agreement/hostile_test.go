package agreement_test

import (
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"

	"github.com/agreed/agreed/agreement"
	"github.com/agreed/agreed/codec"
)

func TestAFrameThatBreaksTheProtocolCountsAsMissing(t *testing.T) {
	b, far := []string{"b"}, []agreement.Link{{A: 0, B: 1}}
	for name, tc := range map[string]struct {
		algorithm agreement.Algorithm
		frame     agreement.Frame
	}{
		"no sender":          {agreement.Gap, agreement.Frame{}},
		"long name":          {agreement.Gap, agreement.Frame{Names: []string{strings.Repeat("x", 129)}}},
		"nameless input":     {agreement.Gap, agreement.Frame{Final: true, Inputs: []agreement.Input{{}}}},
		"unknown stamp":      {agreement.LM, agreement.Frame{Names: b, Stalled: []int{1}}},
		"negative stamp":     {agreement.LM, agreement.Frame{Names: b, Stalled: []int{-1}}},
		"final under fast":   {agreement.Fast, agreement.Frame{Final: true}},
		"two names":          {agreement.SM, agreement.Frame{Names: []string{"b", "c"}}},
		"unknown list owner": {agreement.ES, agreement.Frame{Names: b, Lists: []agreement.List{{Node: 1}}}},
		"unknown neighbor":   {agreement.ES, agreement.Frame{Names: b, Lists: []agreement.List{{Neighbors: []int{1}}}}},
		"unknown failure":    {agreement.ES, agreement.Frame{Names: b, Failed: far}},
		"unknown delivery":   {agreement.OL, agreement.Frame{Names: b, Delivered: far}},
		"unknown decider":    {agreement.OL, agreement.Frame{Names: b, Decided: []int{1}}},
		"wrong neighbor":     {agreement.OL, agreement.Frame{Names: []string{"c"}}},
	} {
		tc.frame.Inputs = append(tc.frame.Inputs, agreement.Input{Name: "b"})
		m := newMachine(t, member(tc.algorithm, "a", "a", "b"))
		m.Start()
		m.Step(frames{&tc.frame})
		if sealed := m.Sealed(0); sealed == (tc.algorithm == agreement.OL) { // ol waits one round more
			t.Errorf("%s: sealed is %v", name, sealed)
		}
		for i := 0; i < 8 && !m.Halted(); i++ {
			m.Step(nil)
		}
		if d, _ := m.Decision(); names(d.Inputs) != "a" {
			t.Errorf("%s: decided on the inputs of %q", name, names(d.Inputs))
		}
	}
}

func TestAPortThatBringsEndlessNodesIsSealedAtTheLimit(t *testing.T) {
	const limit = 4096
	for _, a := range agreement.Algorithms() {
		cfg := member(a, "a", "a", "1")
		cfg.Bound = 2 * limit
		m := newMachine(t, cfg)
		m.Start()
		brought, perRound := 0, 1365 // so that three rounds fill the run exactly
		if a == agreement.SM {
			perRound = 1
		}
		for brought < 2*limit && !m.Sealed(0) && !m.Halted() {
			var f agreement.Frame
			for range perRound {
				brought++
				f.Names = append(f.Names, strconv.Itoa(brought))
				if a == agreement.Fast {
					f.Inputs = append(f.Inputs, agreement.Input{Name: strconv.Itoa(brought)})
				}
			}
			m.Step(frames{&f})
		}
		if want := limit - 1 + perRound; !m.Sealed(0) || brought != want {
			t.Errorf("%v: sealed is %v after %d other nodes, want true after %d", a, m.Sealed(0), brought, want)
		}
	}
}

// feed gives frames to two ports of all six machines, and requires that what
// they send in turn is fit for the codec, and that silence then halts them.
func feed(t *testing.T, script frames) {
	t.Helper()
	for i := range 2 * len(agreement.Algorithms()) {
		cfg := member(agreement.Algorithms()[i/2], "a", "a", "b", "c")
		cfg.Collect, cfg.Bound = i%2 == 0, len(script)+1
		m := newMachine(t, cfg)
		m.Start()
		for rest := script; len(rest) > 0 && !m.Halted(); rest = rest[min(2, len(rest)):] {
			out := m.Finish(0, rest[0])
			if out == nil {
				out = m.Step(rest[:min(2, len(rest))])
			}
			requireDecodable(t, out)
		}
		for range 2*4096 + len(script) {
			requireDecodable(t, m.Step(nil))
			if m.Halted() {
				break
			}
		}
		if _, ok := m.Decision(); !ok || !m.Halted() {
			t.Fatalf("%v has not decided and halted", cfg.Algorithm)
		}
	}
}

func requireDecodable(t *testing.T, out frames) {
	t.Helper()
	for _, f := range out {
		if f == nil {
			continue
		}
		if _, err := codec.DecodeFrame(codec.AppendFrame(nil, f)); err != nil {
			t.Fatalf("sent %+v: %v", f, err)
		}
	}
}

// nonsense returns frames that are nearly always well formed, so that they get
// past the checks, but that no machine would send.
func nonsense(rng *rand.Rand) (script frames) {
	name := func() string { return string(rune('a' + rng.IntN(6))) }
	node := func() int { return rng.IntN(3 + rng.IntN(50)/49*9) }
	link := func() agreement.Link { return agreement.Link{A: node(), B: node()} }
	for i := range 2 + rng.IntN(16) {
		f := &agreement.Frame{
			Final:   rng.IntN(40) == 0,
			Inputs:  some(rng, func() agreement.Input { return agreement.Input{Name: name()} }),
			Names:   some(rng, name),
			Stalled: some(rng, node),
			Lists:   some(rng, func() agreement.List { return agreement.List{Node: node(), Neighbors: some(rng, node)} }),
			Failed:  some(rng, link), Delivered: some(rng, link), Decided: some(rng, node),
		}
		if i < 2 {
			f.Names = []string{string(rune('b' + i)), name(), name()}
		}
		script = append(script, f)
	}
	return script
}

func some[T any](rng *rand.Rand, draw func() T) (items []T) {
	for range rng.IntN(2) * rng.IntN(4) {
		items = append(items, draw())
	}
	return items
}

func TestNonsenseNeitherPanicsNorHangsAMachine(t *testing.T) {
	for seed := range uint64(500) {
		t.Run("seed "+strconv.FormatUint(seed, 10), func(t *testing.T) { feed(t, nonsense(rand.New(rand.NewPCG(seed, 0)))) })
	}
}

// FuzzStep reads its input as frames, each after a byte that holds its length.
// One that does not decode is missing.
func FuzzStep(f *testing.F) {
	for seed := range uint64(16) {
		var data []byte
		for _, frame := range nonsense(rand.New(rand.NewPCG(seed, 1))) {
			encoded := codec.AppendFrame(nil, frame)
			data = append(append(data, byte(len(encoded))), encoded...)
		}
		f.Add(data)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		var script frames
		for len(data) > 0 {
			end := min(len(data), 1+int(data[0]))
			frame, _ := codec.DecodeFrame(data[1:end])
			script, data = append(script, frame), data[end:]
		}
		feed(t, script)
	})
}
