package main

import (
	"strings"
	"testing"
	"testing/synctest"

	"github.com/agreed/agreed/examples/modelling/pair"
)

const want = `east adds 10 and sees 10
east adds -7 and sees 3
west adds -5 and sees 5
healed: -2
`

func TestBothSidesCount(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var out strings.Builder
		if err := pair.Run(&out, story); err != nil || out.String() != want {
			t.Errorf("it ended with %v, and printed:\n%s", err, &out)
		}
	})
}
