package agreement

// stamps holds, for every node heard of, the latest round in which it is known
// to have sent. Gap and LM flood them.
//
// A path that brings stamp s brought s-1 a round earlier, since its ports were
// open then too. So in each round a stamp rises by one or stalls, and a frame
// need only say which ones stalled. While no link fails, none does.
type stamps struct {
	sealing
	directory
	nodes   []stamp   // by our number
	theirs  [][]int32 // each neighbor's stamps, by its numbers
	stalled []int     // the nodes whose stamp did not rise in the last round
	seen    []bool    // scratch for hasGap
}

type stamp struct {
	round  int32
	rising bool // in the current round
}

func newStamps(cfg *Config) stamps {
	s := stamps{
		directory: newDirectory(cfg),
		nodes:     make([]stamp, 1, cfg.Ports+1),
		theirs:    make([][]int32, cfg.Ports),
	}
	first := make([]int32, cfg.Ports)
	for port := range s.theirs {
		s.theirs[port] = first[port : port : port+1]
	}
	return s
}

func (s *stamps) frame(port int) Frame {
	return Frame{Names: s.introductions(port), Stalled: s.stalled}
}

func (s *stamps) take(port int, f *Frame) bool {
	count := s.vet(port, f.Names)
	if count == 0 || !below(count, f.Stalled...) {
		return false
	}
	ours := s.learn(port, f.Names)
	s.nodes = extend(s.nodes, len(s.names.keys))
	theirs := extend(s.theirs[port], count)
	s.theirs[port] = theirs
	for _, i := range f.Stalled {
		theirs[i]--
	}
	for i, node := range ours {
		theirs[i]++
		if mine := &s.nodes[node]; theirs[i] > mine.round {
			mine.rising = true
		}
	}
	return true
}

// advance ends a round, raising the stamps that some neighbor has outrun.
func (s *stamps) advance() {
	s.stalled = nil // frames still share the old slice
	s.nodes[self].rising = true
	for i := range s.nodes {
		if n := &s.nodes[i]; n.rising {
			*n = stamp{round: n.round + 1}
		} else {
			s.stalled = append(s.stalled, i)
		}
	}
}

// hasGap reports whether some round in 1..round is no other node's stamp.
func (s *stamps) hasGap(round int) bool {
	others := s.nodes[self+1:]
	if len(others) < round {
		return true
	}
	s.seen = extend(s.seen[:0], round+1)
	distinct := 0
	for _, n := range others {
		if n.round > 0 && !s.seen[n.round] {
			s.seen[n.round] = true
			distinct++
		}
	}
	return distinct < round
}

// extend pads s with zeros to length n.
func extend[T any](s []T, n int) []T {
	var zero T
	for len(s) < n {
		s = append(s, zero)
	}
	return s
}
