package agreement

// es maps the network. In round 1 neighbors exchange names, and each node
// lists those it heard. From then on it passes on the lists, the inputs and
// the links that have been sealed. It decides when it holds the list of every
// node that it can reach, leaving a node only by a link which that node lists
// and which nobody has reported.
//
// It is safe: an input travels with its node's list, so this node has the
// inputs of all that it reaches. Any other could enter that set only over a
// link that was reported, and whoever sealed that link already knew all that
// ever crossed it, and passed that on with the report.
type es struct {
	atlas
}

func (e *es) missed(port int) portState {
	if e.heard(port) {
		e.addLink(&e.failed, self, e.neighbor(port))
	}
	return sealed
}

func (e *es) end(round int) verdict {
	if round == 1 {
		var neighbors []int
		for port := range e.peers {
			if e.heard(port) {
				neighbors = append(neighbors, e.neighbor(port))
			}
		}
		e.addList(self, neighbors)
	}
	return finishIf(e.survey(anyLink))
}

func (e *es) neighbor(port int) int { return int(e.peers[port].ours[self]) }
