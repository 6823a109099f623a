package scenario

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/agreed/agreed/internal/whatif/topology"
)

// maxItems bounds the keys, values, lists and maps in a file. The largest
// network, with a cut on every link, has about half as many.
const maxItems = 2_000_000

var errTooManyItems = fmt.Errorf("the file is past the limit of %d items", maxItems)

// slashComment matches a line that people add to JSON, though it has no comments.
var slashComment = regexp.MustCompile(`(?m)^[ \t]*//.*$`)

// parseTree reads JSON or YAML into YAML's tree, which keeps line numbers.
// JSON has a reader of its own, since YAML's refuses some of its escapes.
func parseTree(text []byte) (*yaml.Node, error) {
	uncommented := slashComment.ReplaceAll(text, nil)
	start := bytes.TrimSpace(uncommented)
	switch {
	case bytes.HasPrefix(start, []byte("<")):
		return nil, errors.New("this is XML, not a scenario; a GraphML file goes after --topology")
	case !bytes.HasPrefix(start, []byte("{")):
		return parseYAML(text)
	}
	root, err := parseJSON(uncommented)
	if errors.Is(err, errBrokenJSON) {
		// YAML in braces looks like JSON, and so does JSON with a trailing comma.
		if root, yamlErr := parseYAML(uncommented); yamlErr == nil {
			return root, nil
		}
	}
	return root, err
}

func parseYAML(text []byte) (*yaml.Node, error) {
	// The library builds the whole tree before it can be measured. Every item
	// but the first comes after one of these marks, or a key's colon before it.
	marks := 0
	for _, mark := range []byte(",:-?[{") {
		marks += bytes.Count(text, []byte{mark})
	}
	if marks > maxItems {
		return nil, errTooManyItems
	}
	decoder := yaml.NewDecoder(bytes.NewReader(text))
	var document, second yaml.Node
	if err := decoder.Decode(&document); err != nil {
		return nil, yamlError(err)
	}
	if err := decoder.Decode(&second); err == nil && !isNull(second.Content[0]) {
		return nil, errorAt(&second, "a second document; keep one scenario in a file")
	} else if err != nil && !errors.Is(err, io.EOF) {
		return nil, yamlError(err)
	}
	return document.Content[0], checkNesting(document.Content[0], 1)
}

func yamlError(err error) error {
	switch {
	case errors.Is(err, io.EOF):
		return errors.New("the file is empty")
	case strings.Contains(err.Error(), "exceeded max depth"):
		return topology.ErrTooDeep
	}
	return fmt.Errorf("broken YAML: %.200s", strings.TrimPrefix(err.Error(), "yaml: "))
}

func checkNesting(n *yaml.Node, depth int) error {
	if depth > topology.MaxNesting {
		return topology.AtLine(n.Line, topology.ErrTooDeep)
	}
	for _, child := range n.Content {
		if err := checkNesting(child, depth+1); err != nil {
			return err
		}
	}
	return nil
}

var errBrokenJSON = errors.New("broken JSON")

type jsonReader struct {
	decoder *json.Decoder
	text    []byte
	counted int // how much of text the line accounts for
	line    int
	items   int
}

func parseJSON(text []byte) (*yaml.Node, error) {
	r := jsonReader{decoder: json.NewDecoder(bytes.NewReader(text)), text: text, line: 1}
	r.decoder.UseNumber()
	root, err := r.value(1)
	if err == nil {
		if _, end := r.token(); !errors.Is(end, io.ErrUnexpectedEOF) {
			err = fmt.Errorf("%w: text after the closing brace", errBrokenJSON)
		}
	}
	return root, topology.AtLine(r.line, err)
}

func (r *jsonReader) token() (json.Token, error) {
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
		return nil, fmt.Errorf("%w: %w", errBrokenJSON, io.ErrUnexpectedEOF)
	case err != nil:
		return nil, fmt.Errorf("%w: %s", errBrokenJSON, err.Error())
	}
	return token, nil
}

func (r *jsonReader) value(depth int) (*yaml.Node, error) {
	token, err := r.token()
	switch r.items++; {
	case err != nil:
		return nil, err
	case depth > topology.MaxNesting:
		return nil, topology.ErrTooDeep
	case r.items > maxItems:
		return nil, errTooManyItems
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
		n.Tag, n.Value = "!!bool", fmt.Sprint(token)
	default:
		n.Tag = "!!null"
	}
	return n, nil
}

func (r *jsonReader) children(n *yaml.Node, depth int) error {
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
