package config_test

import (
	"testing"

	"github.com/agreed/agreed/node"
)

func TestThePolicyAndRankComeFromAFlagAVariableOrTheFile(t *testing.T) {
	want := func(policy node.Policy, rank int, args ...string) {
		t.Helper()
		if cfg := load(t, source(t, args...)); cfg.Prefer != policy || cfg.Settings.Rank != rank {
			t.Errorf("got %v and %d, want %v and %d", cfg.Prefer, cfg.Settings.Rank, policy, rank)
		}
	}
	want(node.MostWritten, 0)
	t.Setenv("AGREED_CONFIG", saveNew(t, "prefer: Larger_Side\nrank: -1\n"))
	want(node.LargerSide, -1)
	t.Setenv("AGREED_PREFER", "earliest")
	t.Setenv("AGREED_RANK", "2")
	want(node.Earliest, 2)
	want(node.Latest, 3, "--prefer", "latest", "--rank", "3")
}

func TestAWrongPolicyOrRankIsRefusedWithItsLine(t *testing.T) {
	for text, want := range map[string]string{
		"prefer: newest": `line 2: --prefer: there is no policy "newest"; use most-written, latest`,
		"prefer:":        "line 2: prefer is empty",
		"rank: high":     "line 2: rank must be a whole number",
	} {
		_, err := source(t, "--config", saveNew(t, "name: a\n"+text)).Load()
		wantRefusal(t, err, want)
	}
}
