package sim_test

import (
	"slices"
	"testing"

	"github.com/agreed/agreed/agreement"
	"github.com/agreed/agreed/agreement/sim"
	"github.com/agreed/agreed/internal/whatif/topology"
)

// A liar is a real machine that misreports its outcome.
type liar struct {
	*agreement.Machine
	name string
	lie  func(name string, d *agreement.Decision)
}

func (l liar) Decision() (agreement.Decision, bool) {
	d, ok := l.Machine.Decision()
	d.Inputs = slices.Clone(d.Inputs)
	l.lie(l.name, &d)
	return d, ok
}

// sleepless is a real machine that never owns to having halted.
type sleepless struct{ *agreement.Machine }

func (sleepless) Halted() bool { return false }

func requireBroken(t *testing.T, want sim.Promise, cfg sim.Config, newMachine func(agreement.Config) (sim.Machine, error)) {
	t.Helper()
	res, err := sim.RunWith(newMachine)(t.Context(), cfg)
	if err != nil {
		t.Fatal(err)
	}
	if !slices.ContainsFunc(res.Violations, func(v sim.Violation) bool { return v.Promise == want }) {
		t.Errorf("violations are %v, want one of %s", res.Violations, want)
	}
}

func TestTheJudgeNoticesAWrongDecision(t *testing.T) {
	type decision = agreement.Decision
	at := func(node string, lie func(*decision)) func(string, *decision) {
		return func(name string, d *decision) {
			if node == "all" || node == name {
				lie(d)
			}
		}
	}
	for name, tc := range map[string]struct {
		want sim.Promise
		lie  func(string, *decision)
	}{
		"none":            {sim.Termination, at("2", func(d *decision) { *d = decision{} })},
		"invented":        {sim.Validity, at("all", func(d *decision) { d.Rank = 99 })},
		"invented member": {sim.Validity, at("all", func(d *decision) { d.Inputs[0].Data = []byte("x") })},
		"unsorted":        {sim.Validity, at("all", func(d *decision) { slices.Reverse(d.Inputs) })},
		"not the best":    {sim.Validity, at("all", func(d *decision) { d.Input = d.Inputs[0] })},
		"other value":     {sim.Agreement, at("2", func(d *decision) { d.Input, d.Inputs = d.Inputs[1], d.Inputs[:2] })},
		"other set":       {sim.Agreement, at("2", func(d *decision) { d.Inputs = d.Inputs[1:] })},
		"all leave out":   {sim.Coverage, at("all", func(d *decision) { d.Inputs = d.Inputs[1:] })},
		"late":            {sim.RoundBound, at("1", func(d *decision) { d.Round++ })},
	} {
		t.Run(name, func(t *testing.T) {
			cfg := on(topology.Path(3))
			cfg.Collect = true
			requireBroken(t, tc.want, cfg, func(c agreement.Config) (sim.Machine, error) {
				m, err := agreement.New(c)
				return liar{m, c.Name, tc.lie}, err
			})
		})
	}
}

func TestTheJudgeNoticesAWrongRun(t *testing.T) {
	requireBroken(t, sim.Termination, on(topology.Path(3)), func(c agreement.Config) (sim.Machine, error) {
		m, err := agreement.New(c)
		return sleepless{m}, err
	})
	sendsEverywhere := func(c agreement.Config) (sim.Machine, error) {
		c.Algorithm = agreement.SM
		return agreement.New(c)
	}
	cfg := on(topology.Complete(6))
	requireBroken(t, sim.RoundBound, cfg, sendsEverywhere)
	cfg.Algorithm = agreement.OL
	requireBroken(t, sim.LinkBound, cfg, sendsEverywhere)
}
