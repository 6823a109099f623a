package agreement

import "slices"

// An atlas is what ES and OL know of the network. It only grows, and it
// travels whole: a neighbor that reads a frame knows all that its sender did.
type atlas struct {
	directory
	listed    roster[int] // whose lists are held, in the order of lists
	lists     []List
	failed    roster[Link]
	delivered roster[Link]
	decided   roster[int]
	crossed   []atlasCursors // by port

	places  []place // the same facts by node, for surveys
	changed bool    // since the rule last looked
	reached []int   // the last survey's result
}

type atlasCursors struct{ lists, failed, delivered, decided cursor }

type place struct {
	exits   []exit
	listed  bool
	decided bool
	reached bool // by the last survey
}

type exit struct {
	to        uint16
	failed    bool
	delivered bool
}

func newAtlas(cfg *Config) atlas {
	return atlas{directory: newDirectory(cfg), crossed: make([]atlasCursors, cfg.Ports), places: make([]place, 1)}
}

func linkOf(a, b int) Link { return Link{min(a, b), max(a, b)} }

func (a *atlas) frame(port int) Frame {
	c := &a.crossed[port]
	return Frame{
		Names:     a.introductions(port),
		Lists:     news(a.lists, &c.lists),
		Failed:    news(a.failed.keys, &c.failed),
		Delivered: news(a.delivered.keys, &c.delivered),
		Decided:   news(a.decided.keys, &c.decided),
	}
}

func (a *atlas) take(port int, f *Frame) bool {
	count := a.vet(port, f.Names)
	if count == 0 || !numberedBelow(count, f) {
		return false
	}
	ours, c := a.learn(port, f.Names), &a.crossed[port]
	a.places = extend(a.places, len(a.names.keys))
	for _, l := range f.Lists {
		c.lists.received(a.takeList(l, ours))
	}
	for _, l := range f.Failed {
		c.failed.received(a.addLink(&a.failed, int(ours[l.A]), int(ours[l.B])))
	}
	for _, l := range f.Delivered {
		c.delivered.received(a.addLink(&a.delivered, int(ours[l.A]), int(ours[l.B])))
	}
	for _, node := range f.Decided {
		c.decided.received(a.addDecided(int(ours[node])))
	}
	return true
}

func numberedBelow(count int, f *Frame) bool {
	badList := func(l List) bool {
		return len(l.Neighbors) > count || !below(count, l.Node) || !below(count, l.Neighbors...)
	}
	badLink := func(l Link) bool { return !below(count, l.A, l.B) }
	return !slices.ContainsFunc(f.Lists, badList) && below(count, f.Decided...) &&
		!slices.ContainsFunc(f.Failed, badLink) && !slices.ContainsFunc(f.Delivered, badLink)
}

// takeList renumbers and adds a neighbor's list, and returns its place in lists.
func (a *atlas) takeList(l List, ours []uint16) int {
	node := int(ours[l.Node])
	if i, ok := a.listed.find(node); ok {
		return i
	}
	neighbors := make([]int, len(l.Neighbors))
	for i, theirs := range l.Neighbors {
		neighbors[i] = int(ours[theirs])
	}
	return a.addList(node, neighbors)
}

// addList keeps a node's first list, and returns its place in lists.
func (a *atlas) addList(node int, neighbors []int) int {
	i, isNew := a.listed.add(node)
	if !isNew {
		return i
	}
	a.lists = append(a.lists, List{node, neighbors})
	p := &a.places[node]
	p.listed, p.exits, a.changed = true, make([]exit, len(neighbors)), true
	for j, to := range neighbors {
		p.exits[j] = a.exit(node, to)
	}
	return i
}

// addLink adds a link to a.failed or a.delivered, and returns its place there.
func (a *atlas) addLink(set *roster[Link], x, y int) int {
	i, isNew := set.add(linkOf(x, y))
	if isNew {
		a.refresh(x, y)
		a.refresh(y, x)
		a.changed = true
	}
	return i
}

func (a *atlas) addDecided(node int) int {
	i, isNew := a.decided.add(node)
	a.places[node].decided = true
	a.changed = a.changed || isNew
	return i
}

func (a *atlas) refresh(from, to int) {
	exits := a.places[from].exits
	for i := range exits {
		if int(exits[i].to) == to {
			exits[i] = a.exit(from, to)
		}
	}
}

func (a *atlas) exit(from, to int) exit {
	_, failed := a.failed.find(linkOf(from, to))
	_, delivered := a.delivered.find(linkOf(from, to))
	return exit{uint16(to), failed, delivered}
}

// The links that a survey may follow, of those not known to have failed.
type route bool

const (
	anyLink        route = false
	deliveredLinks route = true
)

// survey walks from this node, leaving each node only by a link in that node's
// own list. It reports whether the list of every node it reaches is held, and
// if so leaves those nodes in a.reached.
func (a *atlas) survey(over route) bool {
	for _, node := range a.reached {
		a.places[node].reached = false
	}
	a.reached = append(a.reached[:0], self)
	a.places[self].reached = true
	for i := 0; i < len(a.reached); i++ {
		from := &a.places[a.reached[i]]
		if !from.listed {
			return false
		}
		for _, e := range from.exits {
			if to := &a.places[e.to]; !to.reached && !e.failed && (over == anyLink || e.delivered) {
				to.reached = true
				a.reached = append(a.reached, int(e.to))
			}
		}
	}
	return true
}
