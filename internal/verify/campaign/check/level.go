package check

import (
	"fmt"
	"slices"
)

// minSamples gives each quarter enough samples for a median.
const minSamples = 12

// A Gauge is something that a process uses, and how much it may grow by.
type Gauge struct {
	Name string
	// It may grow by Share of its early value, plus Slack.
	Share, Slack float64
}

// Level compares the median of the last quarter of the samples with that of the
// second. The first quarter is left for caches and pools to fill.
func (g Gauge) Level(samples []float64) (early, late float64, err error) {
	n := len(samples)
	if n < minSamples {
		return 0, 0, fmt.Errorf("%s has %d samples, too few to judge", g.Name, n)
	}
	early, late = median(samples[n/4:n/2]), median(samples[n-n/4:])
	if slices.Min(samples) <= 0 {
		err = fmt.Errorf("%s reads as nothing, so it is not being measured", g.Name)
	} else if late > early*(1+g.Share)+g.Slack {
		err = fmt.Errorf("%s grew from %.1f to %.1f", g.Name, early, late)
	}
	return early, late, err
}

func median(samples []float64) float64 { return slices.Sorted(slices.Values(samples))[len(samples)/2] }
