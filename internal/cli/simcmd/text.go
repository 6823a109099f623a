package simcmd

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"

	"github.com/agreed/agreed/internal/whatif/scenario"
	"github.com/agreed/agreed/internal/whatif/topology"
)

// A network of up to mostNodeRows has a row for each node, and a larger one a
// row for each of its largest components.
const mostNodeRows, mostComponentRows = 30, 12

func (p *page) heading(source string, s *scenario.Scenario) {
	p.line("%s: %s", source, sizeOf(s.Graph))
	if s.About != "" {
		p.line("%.400s", s.About)
	}
}

func sizeOf(g *topology.Graph) string {
	return count(len(g.Nodes), "node") + ", " + count(len(g.Links), "link")
}

func (p *page) run(run *scenario.Run, everyNode bool) {
	parts := componentsOf(run)
	if everyNode || len(run.Nodes) <= mostNodeRows {
		p.table(nodeRows(run))
	} else {
		p.table(componentRows(run, parts[:min(len(parts), mostComponentRows)]))
		if more := len(parts) - mostComponentRows; more > 0 {
			p.line("Not shown: %s. --every-node lists all.", count(more, "smaller component"))
		}
	}
	p.line("Failed links: %s.", failedLinks(run))
	p.line("Final graph: %s, stretch %d.", count(len(parts), "component"), run.Stretch)
	p.line("%v: %s (bound %d), %s in %s, largest %s, on up to %s at once.",
		run.Scenario.Algorithm, count(run.Rounds, "round"), run.Bounds.HaltRound,
		size(run.Bytes), count(run.Frames, "frame"), size(int64(run.MaxFrameBytes)), count(run.PeakLinks, "link"))
	p.verdict(run)
}

func (p *page) verdict(run *scenario.Run) {
	const most = 10
	for _, broken := range run.Broken[:min(len(run.Broken), most)] {
		p.line("BROKEN: %.300s.", broken)
	}
	switch {
	case len(run.Broken) > most:
		p.line("BROKEN: %d more.", len(run.Broken)-most)
	case len(run.Broken) > 0:
	case !run.Agreed:
		p.line("Connected nodes disagree. That breaks no promise: the stretch is above the bound. Raise --bound.")
	case run.Scenario.Expect != nil && run.ExpectApplies():
		p.line("Every promise was kept, and the decisions are those expected.")
	default:
		p.line("Every promise was kept.")
	}
}

// title is a node's name, with its label if that says more.
func title(node topology.Node) string {
	if node.Label == "" || node.Label == node.Name {
		return cell(node.Name)
	}
	return cell(node.Name + " (" + node.Label + ")")
}

// decision returns a node's value and its proposer.
func decision(run *scenario.Run, node int) (value, from string) {
	v, decided := run.Decision(node)
	if !decided {
		return "none", "-"
	}
	return cell(v.String()), title(run.Scenario.Graph.Nodes[run.Index(run.Nodes[node].Decision.Name)])
}

func nodeRows(run *scenario.Run) [][]string {
	rows := [][]string{{"NODE", "COMPONENT", "INPUT", "DECISION", "FROM", "DECIDED", "HALTED"}}
	if run.Scenario.Collect {
		rows[0] = append(rows[0], "HEARD")
	}
	for i, node := range run.Nodes {
		r := nodeReportOf(run, i)
		value, from := decision(run, i)
		row := []string{
			title(run.Scenario.Graph.Nodes[i]), strconv.Itoa(r.Component), cell(run.Scenario.Inputs[i].String()),
			value, from, strconv.Itoa(node.Decision.Round), strconv.Itoa(node.HaltedRound),
		}
		if run.Scenario.Collect {
			row = append(row, some(r.Heard, 6))
		}
		rows = append(rows, row)
	}
	return rows
}

// componentsOf returns the nodes of each component, the largest first.
func componentsOf(run *scenario.Run) [][]int {
	var parts [][]int
	for i, node := range run.Nodes {
		if node.Component == len(parts) {
			parts = append(parts, nil)
		}
		parts[node.Component] = append(parts[node.Component], i)
	}
	slices.SortStableFunc(parts, func(a, b []int) int { return cmp.Compare(len(b), len(a)) })
	return parts
}

func componentRows(run *scenario.Run, parts [][]int) [][]string {
	rows := [][]string{{"NODES", "DECISION", "FROM", "DECIDED", "MEMBERS"}}
	for _, part := range parts {
		value, from := decision(run, part[0])
		var members []string
		var rounds []int
		for _, i := range part {
			members = append(members, cell(run.Scenario.Graph.Nodes[i].Caption()))
			rounds = append(rounds, run.Nodes[i].Decision.Round)
			if run.Nodes[i].Decision.Name != run.Nodes[part[0]].Decision.Name {
				value, from = "several", "-"
			}
		}
		when := strconv.Itoa(slices.Min(rounds))
		if last := slices.Max(rounds); last > slices.Min(rounds) {
			when += "-" + strconv.Itoa(last)
		}
		rows = append(rows, []string{strconv.Itoa(len(part)), value, from, when, some(members, 3)})
	}
	return rows
}

// failureRounds returns the round in which each failed link first lost a frame.
func failureRounds(run *scenario.Run) map[[2]int]int {
	rounds := make(map[[2]int]int, len(run.Failed))
	for _, drop := range slices.Backward(run.Lost) {
		rounds[topology.Ends(run.Index(drop.From), run.Index(drop.To))] = drop.Round
	}
	return rounds
}

func failedLinks(run *scenario.Run) string {
	rounds := failureRounds(run)
	var links []string
	for _, link := range run.Failed {
		round := rounds[topology.Ends(run.Index(link.A), run.Index(link.B))]
		links = append(links, fmt.Sprintf("%s-%s in round %d", cell(link.A), cell(link.B), round))
	}
	text := cmp.Or(some(links, 4), "none")

	spared := make(map[[2]int]bool)
	for _, cut := range run.Scenario.Cuts {
		if ends := topology.Ends(cut.Between[0], cut.Between[1]); rounds[ends] == 0 {
			spared[ends] = true
		}
	}
	if len(spared) > 0 {
		text += fmt.Sprintf(". %s had no frame to lose", count(len(spared), "cut link"))
	}
	return text
}

func (p *page) comparison(runs []*scenario.Run) {
	rows := [][]string{{"ALGORITHM", "ROUNDS", "BOUND", "BYTES", "LARGEST FRAME", "PEAK LINKS", "FAILED LINKS", "STRETCH", "PROMISES"}}
	for _, run := range runs {
		promises := "kept"
		if len(run.Broken) > 0 {
			promises = "BROKEN"
		} else if !run.Agreed {
			promises = "no agreement: raise --bound"
		}
		rows = append(rows, []string{
			run.Scenario.Algorithm.String(), strconv.Itoa(run.Rounds), strconv.Itoa(run.Bounds.HaltRound),
			size(run.Bytes), size(int64(run.MaxFrameBytes)), strconv.Itoa(run.PeakLinks),
			strconv.Itoa(len(run.Failed)), strconv.Itoa(run.Stretch), promises,
		})
	}
	p.table(rows)
	if slices.ContainsFunc(runs, func(run *scenario.Run) bool { return len(run.Failed) != len(runs[0].Failed) }) {
		p.line("A link fails only when it loses a frame, so the failed links depend on what an algorithm sends.")
	}
	for _, run := range runs {
		if len(run.Broken) > 0 {
			p.line("BROKEN by %v: %.300s.", run.Scenario.Algorithm, run.Broken[0])
		}
	}
}
