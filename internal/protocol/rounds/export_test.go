package rounds

// Role names this node's role in its latest run.
func (s *Series) Role() string {
	return [...]string{direct: "direct", isHub: "hub", spoke: "spoke", relayed: "relayed"}[s.run.hub.role]
}

// Phase names where the latest run stands.
func (s *Series) Phase() string {
	return [...]string{decided: "decided", exchanging: "exchanging", confirming: "confirming", abandoned: "abandoned", dropped: "dropped"}[s.phase]
}
