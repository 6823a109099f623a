package config

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"sort"
	"strings"

	"go.yaml.in/yaml/v3"
)

const advice = `write one setting a line, like "name: a"`

// parse returns the mapping that a YAML or JSON text holds.
func parse(text []byte, isSetting func(word string) bool) (*yaml.Node, error) {
	if json.Valid(text) {
		return onlyMapping(parseJSON(text))
	}
	root, err := parseYAML(text)
	if err != nil {
		// The settings do not nest, so a stray indent has only one meaning.
		if tidy, tidyErr := parseYAML(unindent(text, isSetting)); tidyErr == nil {
			return tidy, nil
		}
	}
	return root, err
}

func onlyMapping(root *yaml.Node) (*yaml.Node, error) {
	switch {
	case root.Kind == yaml.MappingNode:
		return root, nil
	case root.ShortTag() == "!!null":
		return &yaml.Node{}, nil
	}
	return nil, errorAt(root.Line, "this is not a setting; "+advice)
}

func parseYAML(text []byte) (*yaml.Node, error) {
	documents, err := decodeYAML(text)
	if err != nil {
		return nil, syntaxError(text, err)
	}
	root := &yaml.Node{}
	for _, document := range documents {
		next, err := onlyMapping(document)
		switch {
		case err != nil:
			return nil, err
		case len(root.Content) == 0:
			root = next
		case len(next.Content) > 0:
			return nil, errorAt(next.Line, "a second document starts here; remove the --- above it")
		}
	}
	for _, value := range pairs(root) {
		// YAML would add a mistyped, indented setting to the value above it.
		if value.Kind == yaml.ScalarNode && value.Style == 0 && !bytes.Contains(text, []byte(value.Value)) {
			return nil, errorAt(value.Line+1, "this continues the value above it; "+advice)
		}
	}
	return root, nil
}

func decodeYAML(text []byte) ([]*yaml.Node, error) {
	var documents []*yaml.Node
	for decoder := yaml.NewDecoder(bytes.NewReader(text)); ; {
		var document yaml.Node
		if err := decoder.Decode(&document); errors.Is(err, io.EOF) {
			return documents, nil
		} else if err != nil {
			return nil, errors.New(libraryPrefix.ReplaceAllString(err.Error(), ""))
		}
		documents = append(documents, document.Content...)
	}
}

var libraryPrefix = regexp.MustCompile(`^yaml: (line \d+: )?`)

func syntaxError(text []byte, err error) error {
	if bytes.HasPrefix(bytes.TrimSpace(text), []byte("{")) {
		if broken, ok := errors.AsType[*json.SyntaxError](json.Unmarshal(text, new(json.RawMessage))); ok {
			line := 1 + bytes.Count(text[:max(broken.Offset-1, 0)], []byte("\n"))
			return errorAt(line, "this is not valid JSON; look for a missing comma, quote or bracket, or a single backslash")
		}
	}
	// The library's own line is missing for some errors, and off by one for
	// others. So look for the fewest lines that fail in the same way.
	lines := slices.Collect(bytes.Lines(text))
	line := sort.Search(len(lines), func(n int) bool {
		_, again := decodeYAML(bytes.Join(lines[:n], nil))
		return again != nil && again.Error() == err.Error()
	})
	if strings.Contains(err.Error(), "anchor") { // whose name, maybe a password, it quotes
		return errorAt(line, "a value starts with *; put it in quotes")
	}
	return errorAt(line, "%v; "+advice+", and put a value like [::1]:7001 in quotes", err)
}

// unindent moves settings to the margin and puts every other line under them.
// It keeps the number of each line.
func unindent(text []byte, isSetting func(word string) bool) []byte {
	var tidy strings.Builder
	noBreakSpaces := strings.NewReplacer(":\u00a0", ": ", "-\u00a0", "- ")
	nested := false // under a setting whose value is on the lines that follow
	for line := range strings.Lines(string(text)) {
		line = noBreakSpaces.Replace(strings.TrimSpace(line))
		word, value, _ := strings.Cut(line, ":")
		if isSetting(word) {
			value, _, _ = strings.Cut(value, " #")
			nested = strings.TrimSpace(value) == ""
		} else if nested && line != "---" {
			line = "  " + line
		}
		tidy.WriteString(line + "\n")
	}
	return []byte(tidy.String())
}

// parseJSON reads valid JSON. The YAML library nearly could, but it refuses
// the pairs of escapes in which JSON writes such characters as emoji.
func parseJSON(text []byte) *yaml.Node {
	decoder := json.NewDecoder(bytes.NewReader(text))
	decoder.UseNumber()
	open := []*yaml.Node{{}}
	line, counted := 1, 0
	for {
		token, err := decoder.Token()
		if err != nil {
			return open[0].Content[0]
		}
		if token == json.Delim('}') || token == json.Delim(']') {
			open = open[:len(open)-1]
			continue
		}
		end := int(decoder.InputOffset())
		line, counted = line+bytes.Count(text[counted:end], []byte("\n")), end
		n, parent := jsonNode(token, line), open[len(open)-1]
		parent.Content = append(parent.Content, n)
		if n.Kind != yaml.ScalarNode {
			open = append(open, n)
		}
	}
}

func jsonNode(token json.Token, line int) *yaml.Node {
	switch token {
	case json.Delim('{'):
		return &yaml.Node{Kind: yaml.MappingNode, Line: line}
	case json.Delim('['):
		return &yaml.Node{Kind: yaml.SequenceNode, Line: line}
	case nil:
		return &yaml.Node{Kind: yaml.ScalarNode, Tag: "!!null", Line: line}
	}
	return &yaml.Node{Kind: yaml.ScalarNode, Tag: "!!str", Value: fmt.Sprint(token), Line: line}
}
