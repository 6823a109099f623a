//go:build unix

package release

import (
	"encoding/json"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// facts are what a binary was seen to do, such as "GET /v1/group .leader": "a".
// The same steps are taken with both binaries, and this tree must give every
// fact that the release gives. It may give more.
type facts map[string]string

// compare checks the facts that observe gathers from each binary.
func compare(t *testing.T, observe func(t *testing.T, binary string) facts) {
	t.Helper()
	released, current := binaries(t)
	observe(t, current).mustInclude(t, observe(t, released))
}

func (f facts) mustInclude(t *testing.T, released facts) {
	t.Helper()
	if len(released) == 0 {
		t.Fatal("nothing was seen of the release")
	}
	for _, name := range slices.Sorted(maps.Keys(released)) {
		if now, found := f[name]; !found {
			t.Errorf("%s: was %q in the release, and is gone", name, released[name])
		} else if now != released[name] {
			t.Errorf("%s: was %q in the release, and is %q", name, released[name], now)
		}
	}
}

var (
	// A version is a generation and a random id, which has no leading zeros.
	versionPattern = regexp.MustCompile(`\b(\d+)-[0-9a-f]{8,16}\b`)
	// The padding of a table thus varies too.
	paddingPattern = regexp.MustCompile(`  +`)
)

func (f facts) addText(name, text string) {
	f[name] = paddingPattern.ReplaceAllString(versionPattern.ReplaceAllString(text, "$1-ID"), "  ")
}

// unsteady are the JSON fields whose values vary from run to run, or are prose
// that may be reworded. Only their kind is a fact.
var unsteady = []string{"addr", "at", "cause", "error", "rtt_ms"}

// addJSON adds a fact for each scalar in a JSON text, and for each array's length.
func (f facts) addJSON(t *testing.T, name, text string) {
	t.Helper()
	if !json.Valid([]byte(text)) {
		t.Fatalf("%s: %q is not JSON", name, text)
	}
	walkJSON(name+" ", json.RawMessage(text), func(path, value string) {
		if slices.Contains(unsteady, path[strings.LastIndexByte(path, '.')+1:]) {
			value = kindOf(value)
		}
		f.addText(path, value)
	})
}

var indexPattern = regexp.MustCompile(`\[\d+\]`)

// addShape is addJSON for a text of which only the fields and their kinds are steady.
func (f facts) addShape(t *testing.T, name, text string) {
	t.Helper()
	if !json.Valid([]byte(text)) {
		t.Fatalf("%s: %q is not JSON", name, text)
	}
	walkJSON(name+" ", json.RawMessage(text), func(path, value string) {
		f[indexPattern.ReplaceAllString(path, "[]")] = kindOf(value)
	})
}

func walkJSON(path string, raw json.RawMessage, visit func(path, value string)) {
	var object map[string]json.RawMessage
	var array []json.RawMessage
	switch {
	case json.Unmarshal(raw, &object) == nil && object != nil:
		for field, value := range object {
			walkJSON(path+"."+field, value, visit)
		}
	case json.Unmarshal(raw, &array) == nil && array != nil:
		visit(path+" length", strconv.Itoa(len(array)))
		for i, value := range array {
			walkJSON(fmt.Sprintf("%s[%d]", path, i), value, visit)
		}
	default:
		visit(path, string(raw))
	}
}

func kindOf(scalar string) string {
	switch scalar[0] {
	case '"':
		return "a string"
	case 't', 'f':
		return "a boolean"
	case 'n':
		return "null"
	}
	return "a number"
}
