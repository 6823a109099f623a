package plan

import "time"

const (
	// A starved process runs for StarvedRun in every StarvedPeriod.
	StarvedRun, StarvedPeriod = 10 * time.Millisecond, 200 * time.Millisecond
	// NarrowKbit is what a narrow line carries each way, in kbit/s.
	NarrowKbit = 256
)

// A Backlog is what is written while a node is away: Values values of Size bytes.
type Backlog struct{ Values, Size int }

// Bytes returns the size of all the values.
func (b Backlog) Bytes() int { return b.Values * b.Size }

// starved starves the node twice, since one that relapses stays out for longer.
func (d drawer) starved(node string) []Step {
	step := func() Step {
		return Step{Victims: []string{node}, Blow: Starve, Hold: d.millis(4000, 8000), Rest: d.millis(0, 1000)}
	}
	return []Step{step(), step()}
}

// narrow draws values both smaller and larger than what the line carries in a round.
func (d drawer) narrow(node string) []Step {
	s := Step{Hold: d.millis(1000, 3000), Rest: d.millis(0, 1000)}
	d.strike(&s, []string{node}, Kill, Pause)
	size := []int{1000, 4000, 16000}[d.IntN(3)]
	s.Backlog = Backlog{Values: (208_000 + d.IntN(192_001)) / size, Size: size}
	return []Step{s}
}
