package main_test

import (
	"encoding/json"
	"slices"
	"strings"
	"testing"

	"github.com/agreed/agreed/internal/testkit/clitest"
)

func TestDemoSplitsAndHealsOnEveryTransport(t *testing.T) {
	t.Parallel()
	processes := map[string]*clitest.Process{}
	for _, name := range []string{"nats", "udp", "mem"} {
		processes[name] = clitest.Start(t, "demo", "--transport", name, "--round", "1s", "--json")
	}
	want := []string{
		"white white white white white", "gold gold gold silver silver", "gold gold gold gold-silver gold-silver",
		"95 95 95 95 95", "gold+silver gold+silver gold+silver gold+silver gold+silver",
	}
	for name, p := range processes {
		var report struct {
			Kept  bool `json:"promises_kept"`
			Steps []struct {
				Nodes []struct {
					Value     string
					Displaced []string
				}
			}
		}
		r := p.Wait()
		if err := json.Unmarshal([]byte(r.Stdout), &report); err != nil || r.Status != 0 || !report.Kept {
			t.Fatalf("%s: %v, %+v", name, err, r)
		}
		var got []string
		for _, step := range report.Steps[1:] { // who wins the first is a race
			var values []string
			for _, n := range step.Nodes {
				values = append(values, strings.Join(append([]string{n.Value}, n.Displaced...), "-"))
			}
			got = append(got, strings.Join(values, " "))
		}
		if !slices.Equal(got, want) {
			t.Errorf("%s: the nodes decided %q", name, got)
		}
	}
}

func TestDemoExitsTwoOnWrongFlags(t *testing.T) {
	t.Parallel()
	for flags, cause := range map[string]string{
		"--transport tcp": `none named "tcp"`,
		"--nodes 2":       "from 3 to 26",
		"--nodes 27":      "from 3 to 26",
		"--round 0s":      "--round is 0s",
		"--round 1ns":     "round is 1ns",
	} {
		expectFailure(t, clitest.Run(t, strings.Fields("demo "+flags)...), 2, cause)
	}
}
