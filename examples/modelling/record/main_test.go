package main

import (
	"strings"
	"testing"
	"testing/synctest"

	"github.com/agreed/agreed/examples/modelling/pair"
)

const want = `together: Ada, Leeds, 555-0100; rivals: 0
healed: Ada, Bath, 555-0199; rivals: 1
edited: Ada King, Bath, 555-0199; rivals: 0
`

func TestEditsOfDifferentFieldsAllStand(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var out strings.Builder
		if err := pair.Run(&out, story); err != nil || out.String() != want {
			t.Errorf("it ended with %v, and printed:\n%s", err, &out)
		}
	})
}
