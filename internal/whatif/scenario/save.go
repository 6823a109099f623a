package scenario

import (
	"encoding/json"
	"fmt"
	"strconv"
	"strings"

	"github.com/agreed/agreed/agreement"
	"github.com/agreed/agreed/internal/base/safetext"
)

// formatVersion is that of the files written here, and of any that names none.
const formatVersion = 1

// JSON returns the scenario as a file that Parse reads back the same.
// It is safe to print on a terminal.
func (s *Scenario) JSON() []byte {
	name := func(node int) string { return quote(s.Graph.Nodes[node].Name) }
	var links, inputs, drops, cuts, expect, nodes []string
	for _, link := range s.Graph.Links {
		links = append(links, fmt.Sprintf("[%s, %s]", name(link[0]), name(link[1])))
	}
	for _, d := range s.Drops {
		drops = append(drops, fmt.Sprintf(`{"round": %d, "from": %s, "to": %s}`, d.Round, name(d.From), name(d.To)))
	}
	for _, c := range s.Cuts {
		cuts = append(cuts, fmt.Sprintf(`{"round": %d, "between": [%s, %s]}`, c.Round, name(c.Between[0]), name(c.Between[1])))
	}
	for i, input := range s.Inputs {
		inputs = append(inputs, name(i)+": "+input.json())
		if want, ok := s.Expect[i]; ok {
			expect = append(expect, name(i)+": "+want.json())
		}
		if look := s.look(i); look != "" {
			nodes = append(nodes, name(i)+": "+look)
		}
	}

	var fields []string
	add := func(present bool, key, value string) {
		if present {
			fields = append(fields, quote(key)+": "+value)
		}
	}
	add(true, "version", strconv.Itoa(formatVersion))
	add(s.About != "", "about", quote(s.About))
	add(s.Algorithm != agreement.Gap, "algorithm", quote(s.Algorithm.String()))
	add(s.Bound != 0, "bound", strconv.Itoa(s.Bound))
	add(s.Collect, "collect", "true")
	add(true, "links", wrap("[", links, "]"))
	add(true, "inputs", wrap("{", inputs, "}"))
	add(drops != nil, "drops", wrap("[", drops, "]"))
	add(cuts != nil, "cuts", wrap("[", cuts, "]"))
	add(expect != nil, "expect", wrap("{", expect, "}"))
	add(nodes != nil, "nodes", wrap("{", nodes, "}"))
	return []byte("{\n  " + strings.Join(fields, ",\n  ") + "\n}\n")
}

// look returns a node's label and position, or "" if it has neither.
func (s *Scenario) look(i int) string {
	var fields []string
	node := s.Graph.Nodes[i]
	if node.Label != "" {
		fields = append(fields, `"label": `+quote(node.Label))
	}
	if node.At != nil {
		fields = append(fields, fmt.Sprintf(`"x": %v, "y": %v`, node.At.X, node.At.Y))
	}
	if fields == nil {
		return ""
	}
	return "{" + strings.Join(fields, ", ") + "}"
}

// wrap keeps a short list on one line, and fills lines with a long one.
func wrap(open string, items []string, closing string) string {
	const width = 100
	if line := strings.Join(items, ", "); len(line) <= width {
		return open + line + closing
	}
	var b strings.Builder
	b.WriteString(open)
	column := width
	for i, item := range items {
		if i > 0 {
			b.WriteByte(',')
		}
		if column += len(item) + 2; column > width {
			b.WriteString("\n   ")
			column = len(item)
		}
		b.WriteString(" " + item)
	}
	return b.String() + "\n  " + closing
}

func (v Value) json() string {
	if v.IsText {
		return quote(v.Text)
	}
	return v.String()
}

func quote(text string) string {
	var plain, safe strings.Builder
	encoder := json.NewEncoder(&plain)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(text) // neither a string nor a Builder can fail
	for _, r := range strings.TrimSuffix(plain.String(), "\n") {
		if safetext.Unsafe(r) {
			fmt.Fprintf(&safe, `\u%04x`, r)
		} else {
			safe.WriteRune(r)
		}
	}
	return safe.String()
}
