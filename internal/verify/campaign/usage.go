//go:build linux

package main

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"strconv"
	"strings"
	"time"

	"github.com/agreed/agreed/internal/api"
	"github.com/agreed/agreed/internal/verify/campaign/check"
	"github.com/agreed/agreed/internal/verify/campaign/lab"
)

const (
	sampleEvery = 500 * time.Millisecond
	mebibyte    = 1 << 20
)

var gauges = [...]struct {
	check.Gauge
	metric string
	unit   float64
}{
	{check.Gauge{Name: "resident MiB", Share: 0.2, Slack: 4}, "process_resident_memory_bytes", mebibyte},
	// The collector's goal is twice the live heap, without the garbage.
	{check.Gauge{Name: "heap goal MiB", Share: 0.2, Slack: 2}, "go_memstats_next_gc_bytes", mebibyte},
	// A call has a goroutine of its own only while it is in progress.
	{check.Gauge{Name: "goroutines", Slack: saturatingWorkers}, "go_goroutines", 1},
	{check.Gauge{Name: "descriptors", Slack: 5}, "process_open_fds", 1},
}

// A usage is the samples of each gauge, for one node.
type usage [len(gauges)][]float64

func (u *usage) sample(ctx context.Context, l *lab.Lab, node string) error {
	for sleep(ctx, sampleEvery) == nil {
		scrape, err := l.Fetch(ctx, node, api.PathMetrics)
		if err != nil {
			return err
		}
		for i, g := range gauges {
			value, err := metric(scrape, g.metric)
			if err != nil {
				return err
			}
			u[i] = append(u[i], value/g.unit)
		}
	}
	return nil
}

func (u *usage) judge(node string) error {
	var parts []string
	var faults []error
	for i, g := range gauges {
		early, late, err := g.Level(u[i])
		parts = append(parts, fmt.Sprintf("%s %.0f to %.0f", g.Name, early, late))
		if err != nil {
			faults = append(faults, fmt.Errorf("%s: %w", node, err))
		}
	}
	say("  %s: %s", node, strings.Join(parts, ", "))
	return errors.Join(faults...)
}

// metric reads a metric that has no labels.
func metric(scrape []byte, name string) (float64, error) {
	_, rest, found := strings.Cut(string(scrape), "\n"+name+" ")
	if !found {
		return 0, fmt.Errorf("the daemon has no metric %s", name)
	}
	value, _, _ := strings.Cut(rest, "\n")
	return strconv.ParseFloat(value, 64)
}

// measureCPU returns a function that gives the share of the time since for which
// the machine's processors were busy, or NaN if Linux does not say.
func measureCPU() func() float64 {
	read := func() (busy, all float64) {
		stat, _ := os.ReadFile("/proc/stat")
		var user, nice, system, idle, waiting, hard, soft float64
		if _, err := fmt.Sscanf(string(stat), "cpu %f %f %f %f %f %f %f", &user, &nice, &system, &idle, &waiting, &hard, &soft); err != nil {
			return math.NaN(), math.NaN()
		}
		busy = user + nice + system + hard + soft
		return busy, busy + idle + waiting
	}
	busyBefore, allBefore := read()
	return func() float64 {
		busy, all := read()
		return (busy - busyBefore) / (all - allBefore)
	}
}
