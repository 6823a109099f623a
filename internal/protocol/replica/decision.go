package replica

import (
	"slices"
	"strings"

	"github.com/hashicorp/go-hclog"

	"github.com/agreed/agreed/agreement"
	"github.com/agreed/agreed/internal/protocol/logline"
	"github.com/agreed/agreed/internal/protocol/state"
)

// A decision is the inputs of one run, and what every member reads from them.
// It is valid until the applier is reset.
type decision struct {
	inputs   []*input    // those that are sound, by name
	me       int         // in inputs; -1 if this node's own is not there
	members  int         // two lives of a node may both have an input, and count once
	released bool        // a member is of the first release, so its rules hold
	compared state.Scope // what each input's digest covers
	differ   bool        // there is more than one state
	primary  primary
}

// decode reads a run's inputs. One that is malformed is left out, as it is by everyone else.
func (c *Replica) decode(raw []agreement.Input) decision {
	a := &c.applier
	a.decoded = slices.Grow(a.decoded[:0], len(raw))[:len(raw)]
	for i, r := range raw {
		in := &a.decoded[i]
		if err := a.decodeInput(in, r.Data, c.clock()); err != nil {
			c.log(hclog.Warn, "input", "a member's input is malformed",
				logline.Field{Name: "member", Value: in.name}, logline.Field{Name: "cause", Value: err.Error()})
			continue
		}
		in.alias, in.own = r.Name, r.Name == c.series.Alias()
		a.inputs = append(a.inputs, in)
	}
	slices.SortStableFunc(a.inputs, func(x, y *input) int { return strings.Compare(x.name, y.name) })
	return decisionOf(a.inputs)
}

func decisionOf(inputs []*input) decision {
	d := decision{inputs: inputs, me: -1}
	for i, in := range inputs {
		if in.own {
			d.me = i
		}
		if i == 0 || in.name != inputs[i-1].name {
			d.members++
		}
		d.released = d.released || in.released
	}
	if d.released {
		d.compare(state.Released)
		d.primary = releasedPrimary(inputs)
	} else {
		d.compare(state.Whole)
		d.primary = primaryOf(inputs, d.differ)
	}
	return d
}

// compare makes the digests of that scope the ones that count.
func (d *decision) compare(scope state.Scope) {
	d.compared, d.differ = scope, false
	for _, in := range d.inputs {
		in.digest = in.digests[scope]
		d.differ = d.differ || in.digest != d.inputs[0].digest
	}
}

func (d *decision) some(has func(*input) bool) bool { return slices.ContainsFunc(d.inputs, has) }

// names returns the members' names, sorted, as copies.
func (d *decision) names() []string {
	names := make([]string, 0, d.members)
	for _, in := range d.inputs {
		if len(names) == 0 || names[len(names)-1] != in.name {
			names = append(names, strings.Clone(in.name))
		}
	}
	return names
}

// hasMembers reports whether those sorted names are the members.
func (d *decision) hasMembers(names []string) bool {
	if len(names) != d.members {
		return false
	}
	at := 0
	for i, in := range d.inputs {
		if i > 0 && in.name != d.inputs[i-1].name {
			at++
		}
		if names[at] != in.name {
			return false
		}
	}
	return true
}
