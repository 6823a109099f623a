package config

import (
	"errors"
	"iter"
	"slices"
	"strings"
	"unicode"

	"go.yaml.in/yaml/v3"
)

// pairs yields the keys and values of a mapping.
func pairs(mapping *yaml.Node) iter.Seq2[*yaml.Node, *yaml.Node] {
	return func(yield func(key, value *yaml.Node) bool) {
		for pair := range slices.Chunk(mapping.Content, 2) {
			if !yield(pair[0], pair[1]) {
				return
			}
		}
	}
}

// scalar returns a value as it was written, so that a node named no or 1.10
// keeps its name. It returns "" for null.
func scalar(n *yaml.Node) (string, error) {
	switch {
	case n.Anchor != "" || n.Kind == yaml.AliasNode || n.Style&yaml.TaggedStyle != 0:
		// YAML would read the start of a password as markup, and drop it.
		return "", errors.New("starts with !, & or *; put it in quotes")
	case n.Kind != yaml.ScalarNode:
		return "", errors.New("must be one value, not a list or a mapping")
	case n.ShortTag() == "!!null":
		return "", nil
	}
	return strings.TrimSpace(n.Value), nil
}

// list reads a sequence, or one value with commas as on the command line.
// With named set, "name: address" is also taken, and becomes "name=address".
func list(n *yaml.Node, named bool) ([]string, error) {
	elements := []*yaml.Node{n}
	if n.Kind == yaml.SequenceNode {
		elements = n.Content
	}
	var items []string
	for _, element := range elements {
		more, err := listElement(element, named)
		if err != nil {
			return nil, err
		}
		items = append(items, more...)
	}
	if n.Kind == yaml.ScalarNode {
		items = strings.Split(items[0], ",")
	}
	for i := range items {
		items[i] = strings.TrimSpace(items[i])
	}
	return slices.DeleteFunc(items, func(item string) bool { return item == "" }), nil
}

func listElement(n *yaml.Node, named bool) ([]string, error) {
	switch {
	case n.Kind == yaml.SequenceNode || n.Kind == yaml.MappingNode && !named:
		return nil, errors.New("must be a list of plain values; put one like [::1]:7001 in quotes")
	case n.Kind != yaml.MappingNode:
		item, err := scalar(n)
		return []string{item}, err
	}
	var items []string
	for key, value := range pairs(n) {
		name, nameErr := scalar(key)
		addr, addrErr := scalar(value)
		if nameErr != nil || addrErr != nil {
			return nil, errors.New("must give each name one address; put one like [::1]:7001 in quotes")
		}
		if addr != "" {
			name += "=" + addr
		}
		items = append(items, name)
	}
	return items, nil
}

func ascii(n *yaml.Node) bool {
	return !strings.ContainsFunc(n.Value, func(r rune) bool { return r > unicode.MaxASCII }) &&
		!slices.ContainsFunc(n.Content, func(inner *yaml.Node) bool { return !ascii(inner) })
}
