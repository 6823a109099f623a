package config

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"
	"unicode"

	"go.yaml.in/yaml/v3"
)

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
	return nil, errorAt(root.Line, "this is not a setting; write one a line, like \"name: a\"")
}

func parseYAML(text []byte) (*yaml.Node, error) {
	decoder := yaml.NewDecoder(bytes.NewReader(text))
	root := &yaml.Node{}
	for {
		var document yaml.Node
		if err := decoder.Decode(&document); errors.Is(err, io.EOF) {
			return root, nil
		} else if err != nil {
			return nil, syntaxError(text, err)
		}
		next, err := onlyMapping(document.Content[0])
		switch {
		case err != nil:
			return nil, err
		case len(root.Content) == 0:
			root = next
		case len(next.Content) > 0:
			return nil, errorAt(next.Line, "a second document starts here; remove the --- above it")
		}
	}
}

var unknownAnchor = regexp.MustCompile(`unknown anchor '(.*)' referenced`)

func syntaxError(text []byte, err error) error {
	if match := unknownAnchor.FindStringSubmatch(err.Error()); match != nil {
		// The library quotes the value, and gives no line.
		return errorAt(lineAt(text, bytes.Index(text, []byte("*"+match[1]))), "a value starts with *; put it in quotes")
	}
	if bytes.HasPrefix(bytes.TrimSpace(text), []byte("{")) {
		if broken, ok := errors.AsType[*json.SyntaxError](json.Unmarshal(text, new(json.RawMessage))); ok {
			return errorAt(lineAt(text, int(broken.Offset)-1), "this is not valid JSON; look for a missing comma, quote or bracket, or a single backslash")
		}
	}
	cause := strings.TrimPrefix(err.Error(), "yaml: ")
	if !strings.HasPrefix(cause, "line ") {
		cause = "not valid YAML: " + cause
	}
	return errors.New(cause + "; write one setting a line, like \"name: a\", and put a value like [::1]:7001 in quotes")
}

func lineAt(text []byte, offset int) int {
	return 1 + bytes.Count(text[:max(offset, 0)], []byte("\n"))
}

// unindent moves settings to the margin and puts every other line under them.
// It keeps the number of each line.
func unindent(text []byte, isSetting func(word string) bool) []byte {
	var tidy bytes.Buffer
	for line := range bytes.Lines(text) {
		line = bytes.TrimFunc(line, unicode.IsSpace)
		word, _, found := bytes.Cut(line, []byte(":"))
		if atMargin := found && isSetting(string(word)) || string(line) == "---"; !atMargin {
			tidy.WriteString("  ")
		}
		tidy.Write(line)
		tidy.WriteByte('\n')
	}
	return tidy.Bytes()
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
