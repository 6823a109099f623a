package simcmd

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"

	"github.com/agreed/agreed/internal/whatif/scenario"
	"github.com/agreed/agreed/internal/whatif/topology"
)

// A share is a flag's number from 0 to 1.
type share float64

func (s *share) Type() string   { return "share" }
func (s *share) String() string { return strconv.FormatFloat(float64(*s), 'g', -1, 64) }

func (s *share) Set(text string) error {
	digits, percent := strings.CutSuffix(text, "%")
	number, err := strconv.ParseFloat(strings.TrimSpace(digits), 64)
	if percent {
		number /= 100
	}
	if inRange := number >= 0 && number <= 1; err != nil || !inRange {
		return errors.New("give a share from 0 to 1, or from 0% to 100%")
	}
	*s = share(number)
	return nil
}

// addFailures adds those of --cut, --drop and --fail.
func (o *options) addFailures(s *scenario.Scenario, rng *rand.Rand) error {
	for _, text := range o.cuts {
		ends, round, err := parseFailure(s.Graph, text)
		if err != nil {
			return fmt.Errorf("--cut %q: %w", text, err)
		}
		s.Cuts = append(s.Cuts, scenario.Cut{Round: round, Between: ends})
	}
	for _, text := range o.drops {
		ends, round, err := parseFailure(s.Graph, text)
		if err != nil {
			return fmt.Errorf("--drop %q: %w", text, err)
		}
		s.Drops = append(s.Drops, scenario.Drop{Round: round, From: ends[0], To: ends[1]})
	}
	if o.given("fail-by") {
		if !o.given("fail") {
			return errors.New("--fail-by says when the cuts of --fail begin; give --fail too")
		}
		if err := checkRound("--fail-by", o.failBy); err != nil {
			return err
		}
	}
	if o.fail > 0 {
		s.FailAtRandom(float64(o.fail), o.failBy, rng)
	}
	return nil
}

// parseFailure reads "A,B" or "A,B@ROUND".
func parseFailure(g *topology.Graph, text string) (ends [2]int, round int, err error) {
	round = 1
	if at := strings.LastIndexByte(text, '@'); at >= 0 {
		if number, err := strconv.Atoi(strings.TrimSpace(text[at+1:])); err == nil {
			text, round = text[:at], number
		}
	}
	if err := checkRound("the round", round); err != nil {
		return ends, 0, err
	}
	// A label may hold a comma, so try each.
	err = errors.New("write two names with a comma between them, and then @ROUND if it is not round 1")
	for i, c := range text {
		if c != ',' {
			continue
		}
		if ends, err = findLink(g, strings.TrimSpace(text[:i]), strings.TrimSpace(text[i+1:])); err == nil {
			break
		}
	}
	return ends, round, err
}

func findLink(g *topology.Graph, a, b string) (ends [2]int, err error) {
	for i, name := range [2]string{a, b} {
		if ends[i], err = findNode(g, name); err != nil {
			return ends, err
		}
	}
	if !slices.Contains(g.Links, ends) && !slices.Contains(g.Links, [2]int{ends[1], ends[0]}) {
		return ends, fmt.Errorf("%q and %q have no link", a, b)
	}
	return ends, nil
}

// findNode looks for a name, and then for a label, or for a generated node's
// number without its leading zeros.
func findNode(g *topology.Graph, name string) (int, error) {
	if i := slices.IndexFunc(g.Nodes, func(n topology.Node) bool { return n.Name == name }); i >= 0 {
		return i, nil
	}
	var found int
	var names []string
	for i, node := range g.Nodes {
		if name != "" && (strings.EqualFold(node.Label, name) || strings.TrimLeft(node.Name, "0") == name) {
			found, names = i, append(names, node.Name)
		}
	}
	switch len(names) {
	case 0:
		return 0, fmt.Errorf("no node has the name or label %q", name)
	case 1:
		return found, nil
	}
	return 0, fmt.Errorf("%q fits several nodes; use one of their names: %s", name, some(names, 8))
}
