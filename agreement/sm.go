package agreement

// sm sends one name a frame: the earliest learned that has not crossed the
// link. It decides at the end of the first round t with t ≥ 2k-1, where k is
// the number of names it knows, its own included.
//
// It is safe: follow the path of an input that is still on its way here in
// round t. Each link of it either brought a new name in every round, or ran
// dry, which costs a round and shows that its near end knows every name its
// far end knew. After j such stops this node knows at least t+1-j names, and
// also at least j+1. So k ≥ t/2+1, and it does not decide.
type sm struct {
	sealing
	names   roster[string]
	crossed []cursor // by port
}

func newSM(cfg *Config) *sm {
	return &sm{names: newNames(cfg), crossed: make([]cursor, cfg.Ports)}
}

func (s *sm) frame(port int) Frame {
	return Frame{Names: oldestNews(s.names.keys, &s.crossed[port])}
}

func (s *sm) take(port int, f *Frame) bool {
	if len(f.Names) > 1 || !admitsNames(&s.names, f.Names, itself) {
		return false
	}
	for _, name := range f.Names {
		i, _ := s.names.add(name)
		s.crossed[port].received(i)
	}
	return true
}

func (s *sm) end(round int) verdict {
	return finishIf(round >= 2*len(s.names.keys)-1)
}
