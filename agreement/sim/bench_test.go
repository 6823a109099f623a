package sim_test

import (
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"testing"

	"github.com/agreed/agreed/agreement"
	"github.com/agreed/agreed/internal/whatif/scenario"
	"github.com/agreed/agreed/internal/whatif/topology"
)

// BenchmarkKdl runs the Topology Zoo's largest network, of 754 nodes, through
// the codec. os-MB is all the memory that the process has taken from the system
// so far, so it is exact only for the first benchmark that runs.
func BenchmarkKdl(b *testing.B) {
	dir := os.Getenv("AGREED_TOPOLOGIES")
	if dir == "" {
		b.Skip("set AGREED_TOPOLOGIES to a folder that holds Kdl.graphml")
	}
	g, _, err := topology.Read(filepath.Join(dir, "Kdl.graphml"))
	if err != nil {
		b.Fatal(err)
	}
	healthy, failing := scenario.New(g), scenario.New(g)
	failing.FailAtRandom(0.2, 30, rand.New(rand.NewPCG(1, 1)))
	for _, a := range agreement.Algorithms() {
		b.Run(a.String()+"/healthy", func(b *testing.B) { benchmark(b, healthy, a) })
		b.Run(a.String()+"/failing", func(b *testing.B) { benchmark(b, failing, a) })
	}
}

func benchmark(b *testing.B, s *scenario.Scenario, a agreement.Algorithm) {
	cfg, rounds := s.Config(), 0
	cfg.Algorithm = a
	for b.Loop() {
		rounds = mustRun(b, cfg).Rounds
	}
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	b.ReportMetric(float64(stats.Sys)/1e6, "os-MB")
	b.ReportMetric(float64(rounds), "rounds")
}
