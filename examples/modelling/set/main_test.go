package main

import (
	"strings"
	"testing"
	"testing/synctest"

	"github.com/agreed/agreed/examples/modelling/pair"
)

const want = `together: [ada bo]
east: [cy]
west: [ada bo di]
healed: [bo cy di]
`

func TestARemovalStandsUnlessTheMemberIsAddedLater(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var out strings.Builder
		if err := pair.Run(&out, story); err != nil || out.String() != want {
			t.Errorf("it ended with %v, and printed:\n%s", err, &out)
		}
	})
}
