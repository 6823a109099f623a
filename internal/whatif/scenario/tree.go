package scenario

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/agreed/agreed/internal/base/limits"
	"github.com/agreed/agreed/internal/whatif/topology"
)

// These functions take typed values out of a parsed file. A nil node is a
// field that was left out.

func errorAt(n *yaml.Node, format string, args ...any) error {
	return topology.AtLine(n.Line, fmt.Errorf(format, args...))
}

// resolve follows an alias. A scenario has a fixed depth, so aliases cannot
// make reading it explode.
func resolve(n *yaml.Node) *yaml.Node {
	if n.Kind == yaml.AliasNode {
		return n.Alias
	}
	return n
}

func isNull(n *yaml.Node) bool { return n == nil || n.ShortTag() == "!!null" }

// eachItem visits the items of a list.
func eachItem(n *yaml.Node, what string, visit func(item *yaml.Node) error) error {
	if isNull(n) {
		return nil
	}
	if n.Kind != yaml.SequenceNode {
		return errorAt(n, "%s must be a list", what)
	}
	for _, item := range n.Content {
		if err := visit(resolve(item)); err != nil {
			return err
		}
	}
	return nil
}

// eachEntry visits the entries of a map, whose keys must differ.
func eachEntry(n *yaml.Node, what string, visit func(key, value *yaml.Node) error) error {
	if isNull(n) {
		return nil
	}
	if n.Kind != yaml.MappingNode {
		return errorAt(n, "%s must be a map", what)
	}
	seen := make(map[string]bool)
	for i := 0; i+1 < len(n.Content); i += 2 {
		key := resolve(n.Content[i])
		if key.Kind != yaml.ScalarNode {
			return errorAt(key, "a key of %s must be a name", what)
		}
		if seen[key.Value] {
			return errorAt(key, "%.130q appears twice in %s", key.Value, what)
		}
		seen[key.Value] = true
		if err := visit(key, resolve(n.Content[i+1])); err != nil {
			return err
		}
	}
	return nil
}

// fieldsOf returns the entries of a map that must have the required keys, and
// may have the optional ones.
func fieldsOf(n *yaml.Node, what string, required []string, optional ...string) (map[string]*yaml.Node, error) {
	fields := make(map[string]*yaml.Node)
	err := eachEntry(n, what, func(key, value *yaml.Node) error {
		if !slices.Contains(required, key.Value) && !slices.Contains(optional, key.Value) {
			known := strings.Join(slices.Concat(required, optional), ", ")
			return errorAt(key, "%s has no field %.40q; its fields are %s", what, key.Value, known)
		}
		fields[key.Value] = value
		return nil
	})
	if err != nil {
		return nil, err
	}
	for _, name := range required {
		if fields[name] == nil {
			return nil, errorAt(n, "%s needs the field %q", what, name)
		}
	}
	return fields, nil
}

// textOf returns a scalar as it is spelled, so that 1 and "1" are one name.
func textOf(n *yaml.Node, what string) (string, error) {
	switch {
	case n == nil:
		return "", nil
	case n.Kind != yaml.ScalarNode:
		return "", errorAt(n, "%s must be text", what)
	}
	return n.Value, nil
}

// wholeNumber matches decimal digits, and the ".0" that spreadsheets add.
var wholeNumber = regexp.MustCompile(`^([-+]?[0-9]+)(\.0*)?$`)

func integerOf(n *yaml.Node) (int64, bool) {
	match := wholeNumber.FindStringSubmatch(n.Value)
	if match == nil {
		return 0, false
	}
	number, err := strconv.ParseInt(match[1], 10, 64)
	return number, err == nil
}

// countOf returns a number in 1..MaxRound, or 0 for a field left out.
func countOf(n *yaml.Node, what string) (int, error) {
	if n == nil {
		return 0, nil
	}
	number, ok := integerOf(n)
	if !ok || number < 1 || number > MaxRound {
		return 0, errorAt(n, "%s must be a whole number from 1 to %d", what, MaxRound)
	}
	return int(number), nil
}

func valueOf(n *yaml.Node, what string) (Value, error) {
	if n.Kind != yaml.ScalarNode || isNull(n) {
		return Value{}, errorAt(n, "%s must be a whole number or text", what)
	}
	switch n.ShortTag() {
	case "!!int", "!!float", "!!bool":
		rank, ok := integerOf(n)
		if !ok {
			return Value{}, errorAt(n, "%s is %.40s; give a whole number of at most 64 bits, or text in quotes", what, n.Value)
		}
		return Number(rank), nil
	}
	if len(n.Value) > limits.Value {
		return Value{}, errorAt(n, "%s is %d bytes long; the limit is %d", what, len(n.Value), limits.Value)
	}
	return Text(n.Value), nil
}

func coordinateOf(n *yaml.Node) (float64, error) {
	number, err := strconv.ParseFloat(n.Value, 64)
	if inRange := number >= -topology.MaxCoordinate && number <= topology.MaxCoordinate; err != nil || !inRange {
		return 0, errorAt(n, "a coordinate must be a number within ±%g", float64(topology.MaxCoordinate))
	}
	return number, nil
}
