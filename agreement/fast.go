package agreement

// fast floods the inputs for a fixed number of rounds, then decides.
//
// It is safe if that number is at least the stretch: an input crosses a
// component within its diameter and takes one round to the next, so by then
// whatever has entered a component has reached all of it.
type fast struct {
	sealing
	bound int
}

func (*fast) frame(int) Frame { return Frame{} }

func (*fast) take(int, *Frame) bool { return true }

func (f *fast) end(round int) verdict {
	if round < f.bound {
		return carryOn
	}
	return stop
}
