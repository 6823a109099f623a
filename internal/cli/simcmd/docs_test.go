package simcmd

import (
	"os"
	"regexp"
	"strings"
	"testing"
)

func TestTheManualShowsWhatTheCommandPrints(t *testing.T) {
	page, err := os.ReadFile("../../../docs/sim.md")
	if err != nil {
		t.Fatal(err)
	}
	examples := regexp.MustCompile("(?s)```console\n\\$ agreed sim (--[^\n]*)\n(.*?)```").FindAllStringSubmatch(string(page), -1)
	if len(examples) == 0 {
		t.Fatal("docs/sim.md has no examples")
	}
	for _, example := range examples {
		if got := output(t, strings.Fields(example[1])...); got != example[2] {
			t.Errorf("docs/sim.md is out of date; agreed sim %s prints\n%s", example[1], got)
		}
	}
}
