package simcmd

import (
	"cmp"
	"errors"
	"fmt"
	"math/rand/v2"
	"path/filepath"

	"github.com/agreed/agreed/agreement"
	"github.com/agreed/agreed/internal/whatif/scenario"
	"github.com/agreed/agreed/internal/whatif/topology"
)

// source names the network for a heading.
func (o *options) source() string {
	return cmp.Or(o.graph, filepath.Base(o.scenarioPath+o.topologyPath))
}

// load returns the scenario that the arguments describe.
func (o *options) load() (*scenario.Scenario, error) {
	rng := rand.New(rand.NewPCG(o.seed, 0))
	s, err := o.loadNetwork(rng)
	if err != nil {
		return nil, err
	}
	if err := o.applySettings(s); err != nil {
		return nil, err
	}
	before := len(s.Cuts) + len(s.Drops)
	if err := o.addFailures(s, rng); err != nil {
		return nil, err
	}
	if len(s.Cuts)+len(s.Drops) > before && s.Expect != nil {
		o.note("the scenario's expect is not checked, since the flags add failures")
		s.Expect = nil
	}
	return s, nil
}

func (o *options) loadNetwork(rng *rand.Rand) (*scenario.Scenario, error) {
	var g *topology.Graph
	var notes []string
	var err error
	switch all := o.scenarioPath + o.topologyPath + o.graph; all {
	case "":
		return nil, errors.New("no network is given; name a scenario file, or use --topology FILE or --graph ring:8")
	case o.scenarioPath:
		return scenario.Read(o.scenarioPath)
	case o.topologyPath:
		g, notes, err = topology.Read(o.topologyPath)
	case o.graph:
		g, err = topology.Generate(o.graph, rng)
	default:
		return nil, errors.New("more than one network is given; keep one of a scenario file, --topology and --graph")
	}
	if err != nil {
		return nil, err
	}
	for _, note := range notes {
		o.note(note)
	}
	return scenario.New(g), nil
}

// applySettings lets the flags that were given override the scenario.
func (o *options) applySettings(s *scenario.Scenario) (err error) {
	if o.given("algorithm") {
		if s.Algorithm, err = agreement.ParseAlgorithm(o.algorithm); err != nil {
			return fmt.Errorf("--algorithm: %w", err)
		}
	}
	if o.given("collect") {
		s.Collect = o.collect
	}
	if o.given("bound") {
		s.Bound = o.bound
		return checkRound("--bound", o.bound)
	}
	return nil
}

func checkRound(what string, round int) error {
	if round < 1 || round > scenario.MaxRound {
		return fmt.Errorf("%s is %d; give a whole number from 1 to %d", what, round, scenario.MaxRound)
	}
	return nil
}
