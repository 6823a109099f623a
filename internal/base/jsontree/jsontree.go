// Package jsontree reads JSON into the YAML library's tree, which keeps line
// numbers, so that one piece of code can check a file in either form.
//
// The YAML library could nearly read JSON itself, but it refuses the pairs of
// escapes in which JSON writes such characters as emoji.
package jsontree

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strconv"

	"go.yaml.in/yaml/v3"
)

// Every error of [Read] wraps one of these.
var (
	ErrBroken       = errors.New("broken JSON")
	ErrTooDeep      = errors.New("nested too deeply")
	ErrTooManyItems = errors.New("too many items")
)

// Limits stop a small text from taking much stack or memory. Zero is no limit.
type Limits struct {
	Depth int // the outermost value is at depth 1
	Items int // keys, values, lists and maps
}

// Read returns the one value that text holds. With an error, line says where
// reading stopped.
func Read(text []byte, limits Limits) (root *yaml.Node, line int, err error) {
	r := reader{decoder: json.NewDecoder(bytes.NewReader(text)), limits: limits, text: text, line: 1}
	r.decoder.UseNumber()
	if root, err = r.value(1); err != nil {
		return nil, r.line, err
	}
	if _, end := r.token(); !errors.Is(end, io.ErrUnexpectedEOF) {
		return nil, r.line, fmt.Errorf("%w: text after the closing brace", ErrBroken)
	}
	return root, r.line, nil
}

type reader struct {
	decoder *json.Decoder
	limits  Limits
	text    []byte
	counted int // how much of text the line accounts for
	line    int
	items   int
}

func (r *reader) token() (json.Token, error) {
	token, err := r.decoder.Token()
	offset := int(r.decoder.InputOffset())
	if err != nil {
		offset = len(r.text) - len(bytes.TrimLeft(r.text[offset:], " \t\n")) // where the bad token begins
	}
	if offset > r.counted {
		r.line += bytes.Count(r.text[r.counted:offset], []byte("\n"))
		r.counted = offset
	}
	switch {
	case errors.Is(err, io.EOF):
		return nil, fmt.Errorf("%w: %w", ErrBroken, io.ErrUnexpectedEOF)
	case err != nil:
		return nil, fmt.Errorf("%w: %s", ErrBroken, err.Error())
	}
	return token, nil
}

func (r *reader) value(depth int) (*yaml.Node, error) {
	token, err := r.token()
	switch r.items++; {
	case err != nil:
		return nil, err
	case r.limits.Depth > 0 && depth > r.limits.Depth:
		return nil, ErrTooDeep
	case r.limits.Items > 0 && r.items > r.limits.Items:
		return nil, ErrTooManyItems
	}
	n := &yaml.Node{Kind: yaml.ScalarNode, Line: r.line}
	switch token := token.(type) {
	case json.Delim:
		if n.Kind = yaml.SequenceNode; token == '{' {
			n.Kind = yaml.MappingNode
		}
		return n, r.children(n, depth)
	case string:
		n.Tag, n.Value = "!!str", token
	case json.Number:
		n.Tag, n.Value = "!!float", token.String()
	case bool:
		n.Tag, n.Value = "!!bool", strconv.FormatBool(token)
	default:
		n.Tag = "!!null"
	}
	return n, nil
}

func (r *reader) children(n *yaml.Node, depth int) error {
	for r.decoder.More() {
		child, err := r.value(depth + 1)
		if err != nil {
			return err
		}
		n.Content = append(n.Content, child)
	}
	_, err := r.token() // the closing bracket
	return err
}
