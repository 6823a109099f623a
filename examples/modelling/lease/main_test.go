package main

import (
	"strings"
	"testing"
	"testing/synctest"

	"github.com/agreed/agreed/examples/modelling/pair"
)

const want = `together: east true, west false
apart: east true, west true
healed: east true, west false
`

func TestASplitGivesTwoHoldersAndTheHealOne(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var out strings.Builder
		if err := pair.Run(&out, story); err != nil || out.String() != want {
			t.Errorf("it ended with %v, and printed:\n%s", err, &out)
		}
	})
}
