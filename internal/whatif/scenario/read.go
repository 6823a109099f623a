package scenario

import (
	"fmt"
	"strconv"

	"go.yaml.in/yaml/v3"

	"github.com/agreed/agreed/agreement"
	"github.com/agreed/agreed/internal/base/textfile"
	"github.com/agreed/agreed/internal/whatif/topology"
)

// Read reads the scenario in a file. Errors name the file and the line.
func Read(path string) (*Scenario, error) {
	text, err := textfile.Read(path, topology.MaxFileSize)
	if err != nil {
		return nil, err
	}
	s, err := Parse(text)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return s, nil
}

// Parse reads a scenario from JSON or YAML in UTF-8. Its nodes are in the
// order of their inputs.
func Parse(text []byte) (*Scenario, error) {
	root, err := parseTree(text)
	if err != nil {
		return nil, err
	}
	if root.Kind != yaml.MappingNode {
		return nil, errorAt(root, "a scenario is a map with links and inputs; a list of links goes after --topology")
	}
	fields, err := fieldsOf(root, "a scenario", []string{"links", "inputs"},
		"drops", "cuts", "expect", "about", "nodes", "algorithm", "bound", "collect", "version")
	if err != nil {
		return nil, err
	}
	var r reader
	r.Graph = r.builder.Graph()
	for _, step := range []func() error{
		func() error { return r.settings(fields) },
		func() error { return eachEntry(fields["inputs"], "inputs", r.input) },
		func() error { return eachItem(fields["links"], "links", r.link) },
		func() error { return eachItem(fields["drops"], "drops", r.drop) },
		func() error { return eachItem(fields["cuts"], "cuts", r.cut) },
		func() error { return eachEntry(fields["expect"], "expect", r.expectation) },
		func() error { return eachEntry(fields["nodes"], "nodes", r.appearance) },
	} {
		if err := step(); err != nil {
			return nil, err
		}
	}
	if len(r.Inputs) == 0 {
		return nil, errorAt(fields["inputs"], "inputs is empty; give each node one")
	}
	return &r.Scenario, nil
}

type reader struct {
	Scenario
	builder   topology.Builder
	textBytes int // aliases can make this far more than the file's size
}

func (r *reader) settings(fields map[string]*yaml.Node) (err error) {
	if n := fields["version"]; n != nil && n.Value != strconv.Itoa(formatVersion) {
		return errorAt(n, "version is %.20q; this agreed reads version %d", n.Value, formatVersion)
	}
	if r.About, err = textOf(fields["about"], "about"); err != nil {
		return err
	}
	if n := fields["algorithm"]; n != nil {
		if r.Algorithm, err = agreement.ParseAlgorithm(n.Value); err != nil {
			return topology.AtLine(n.Line, err)
		}
	}
	if n := fields["collect"]; n != nil {
		if r.Collect, err = strconv.ParseBool(n.Value); err != nil {
			return errorAt(n, "collect must be true or false")
		}
	}
	r.Bound, err = countOf(fields["bound"], "bound")
	return err
}

func (r *reader) input(key, n *yaml.Node) error {
	if _, err := r.builder.AddNode(key.Value); err != nil {
		return topology.AtLine(key.Line, err)
	}
	value, err := valueOf(n, fmt.Sprintf("the input of %q", key.Value))
	if err != nil {
		return err
	}
	r.Inputs = append(r.Inputs, value)
	return r.countText(key, value.Text)
}

func (r *reader) countText(n *yaml.Node, text string) error {
	if r.textBytes += len(text); r.textBytes > topology.MaxFileSize {
		return errorAt(n, "with its aliases spelled out, the file is past the limit of %d bytes", topology.MaxFileSize)
	}
	return nil
}

// node finds the node that n names in what.
func (r *reader) node(n *yaml.Node, what string) (int, error) {
	name, err := textOf(n, "a name in "+what)
	if err != nil {
		return 0, err
	}
	index, ok := r.builder.Index(name)
	if !ok {
		return 0, errorAt(n, "%s names %.130q, which has no input", what, name)
	}
	return index, nil
}

func (r *reader) ends(a, b *yaml.Node, what string) (ends [2]int, err error) {
	if ends[0], err = r.node(a, what); err == nil {
		ends[1], err = r.node(b, what)
	}
	return ends, err
}

func (r *reader) pair(n *yaml.Node, what string) ([2]int, error) {
	if n.Kind != yaml.SequenceNode || len(n.Content) != 2 {
		return [2]int{}, errorAt(n, `%s needs a list of two names, such as ["a", "b"]`, what)
	}
	return r.ends(resolve(n.Content[0]), resolve(n.Content[1]), what)
}

func (r *reader) link(n *yaml.Node) error {
	ends, err := r.pair(n, "a link")
	if err != nil {
		return err
	}
	return topology.AtLine(n.Line, r.builder.AddLink(ends[0], ends[1]))
}

// failure checks the link of a drop or a cut, and returns its round.
func (r *reader) failure(n, round *yaml.Node, ends [2]int, what string) (int, error) {
	if !r.builder.Linked(ends[0], ends[1]) {
		return 0, errorAt(n, "%s between %q and %q, which have no link", what, r.Graph.Nodes[ends[0]].Name, r.Graph.Nodes[ends[1]].Name)
	}
	return countOf(round, "the round of "+what)
}

func (r *reader) drop(n *yaml.Node) error {
	fields, err := fieldsOf(n, "a drop", []string{"round", "from", "to"})
	if err != nil {
		return err
	}
	ends, err := r.ends(fields["from"], fields["to"], "a drop")
	if err != nil {
		return err
	}
	round, err := r.failure(n, fields["round"], ends, "a drop")
	r.Drops = append(r.Drops, Drop{Round: round, From: ends[0], To: ends[1]})
	return err
}

func (r *reader) cut(n *yaml.Node) error {
	fields, err := fieldsOf(n, "a cut", []string{"round", "between"})
	if err != nil {
		return err
	}
	ends, err := r.pair(fields["between"], "a cut")
	if err != nil {
		return err
	}
	round, err := r.failure(n, fields["round"], ends, "a cut")
	r.Cuts = append(r.Cuts, Cut{Round: round, Between: ends})
	return err
}

func (r *reader) expectation(key, n *yaml.Node) error {
	node, err := r.node(key, "expect")
	if err != nil {
		return err
	}
	if r.Expect == nil {
		r.Expect = make(map[int]Value)
	}
	if r.Expect[node], err = valueOf(n, fmt.Sprintf("what is expected of %q", key.Value)); err != nil {
		return err
	}
	return r.countText(key, r.Expect[node].Text)
}

func (r *reader) appearance(key, n *yaml.Node) error {
	index, err := r.node(key, "nodes")
	if err != nil {
		return err
	}
	fields, err := fieldsOf(n, "a node", nil, "label", "x", "y")
	if err != nil {
		return err
	}
	node := &r.Graph.Nodes[index]
	if node.Label, err = textOf(fields["label"], "a label"); err != nil {
		return err
	}
	if node.At, err = pointOf(n, fields["x"], fields["y"]); err != nil {
		return err
	}
	return r.countText(key, node.Label)
}

func pointOf(n, x, y *yaml.Node) (at *topology.Point, err error) {
	if x == nil && y == nil {
		return nil, nil
	}
	if x == nil || y == nil {
		return nil, errorAt(n, "a position needs both x and y")
	}
	at = new(topology.Point)
	if at.X, err = coordinateOf(x); err == nil {
		at.Y, err = coordinateOf(y)
	}
	return at, err
}
