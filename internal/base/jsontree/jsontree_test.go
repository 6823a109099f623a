package jsontree_test

import (
	"errors"
	"fmt"
	"slices"
	"testing"

	"go.yaml.in/yaml/v3"

	"github.com/agreed/agreed/internal/base/jsontree"
)

func flatten(n *yaml.Node) []string {
	items := []string{fmt.Sprintf("%d %s %s", n.Line, n.ShortTag(), n.Value)}
	for _, child := range n.Content {
		items = append(items, flatten(child)...)
	}
	return items
}

func TestEachItemKeepsItsLineTypeAndSpelling(t *testing.T) {
	root, _, err := jsontree.Read([]byte("{\"a\":\n[1e999, true,\n\nnull, \"\\ud83d\\udd11\"]}\n"), jsontree.Limits{})
	if err != nil {
		t.Fatal(err)
	}
	want := []string{"1 !!map ", "1 !!str a", "2 !!seq ", "2 !!float 1e999", "2 !!bool true", "4 !!null ", "4 !!str 🔑"}
	if got := flatten(root); !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestAnErrorComesWithItsLine(t *testing.T) {
	for text, want := range map[string]error{
		"[[1],\n2]":     nil, // just at both limits
		"[[\n[1]]]":     jsontree.ErrTooDeep,
		"[1, 2, 3,\n4]": jsontree.ErrTooManyItems,
		"[1,\nx]":       jsontree.ErrBroken,
		"[1,\n2":        jsontree.ErrBroken,
		"{}\n{}":        jsontree.ErrBroken,
	} {
		if _, line, err := jsontree.Read([]byte(text), jsontree.Limits{Depth: 3, Items: 4}); !errors.Is(err, want) || line != 2 {
			t.Errorf("%q: got %v at line %d, want %v at line 2", text, err, line, want)
		}
	}
}
