package simcmd

import "github.com/agreed/agreed/internal/whatif/scenario"

// A report is a run as --json prints it. Scripts depend on its names.
type report struct {
	Algorithm     string       `json:"algorithm"`
	Stretch       int          `json:"stretch"`
	Rounds        int          `json:"rounds"`
	Nodes         []nodeReport `json:"nodes"`
	Lost          []lostFrame  `json:"lost"`
	MaxFrameBytes int          `json:"max_frame_bytes"`
	PeakLinks     int          `json:"peak_links"`
	Frames        int          `json:"frames"`
	Bytes         int64        `json:"bytes"`
	FailedLinks   [][2]string  `json:"failed_links"`
	Agreed        bool         `json:"agreed"`
	Broken        []string     `json:"broken"`
}

type nodeReport struct {
	Name         string          `json:"name"`
	Label        string          `json:"label,omitempty"`
	Value        *scenario.Value `json:"value"`
	DecidedRound int             `json:"decided_round"`
	HaltedRound  int             `json:"halted_round"`
	Proposer     string          `json:"proposer"`
	Component    int             `json:"component"`
	Heard        []string        `json:"heard,omitempty"`
}

type lostFrame struct {
	Round int    `json:"round"`
	From  string `json:"from"`
	To    string `json:"to"`
}

func reportOf(run *scenario.Run) report {
	r := report{
		Algorithm: run.Scenario.Algorithm.String(), Stretch: run.Stretch, Rounds: run.Rounds,
		MaxFrameBytes: run.MaxFrameBytes, PeakLinks: run.PeakLinks, Frames: run.Frames, Bytes: run.Bytes, Agreed: run.Agreed,
		// An empty list is [], not null.
		Lost: []lostFrame{}, FailedLinks: [][2]string{}, Broken: append([]string{}, run.Broken...),
	}
	for i := range run.Nodes {
		r.Nodes = append(r.Nodes, nodeReportOf(run, i))
	}
	for _, drop := range run.Lost {
		r.Lost = append(r.Lost, lostFrame(drop))
	}
	for _, link := range run.Failed {
		r.FailedLinks = append(r.FailedLinks, [2]string{link.A, link.B})
	}
	return r
}

func nodeReportOf(run *scenario.Run, i int) nodeReport {
	node := run.Nodes[i]
	r := nodeReport{
		Name: node.Name, Label: run.Scenario.Graph.Nodes[i].Label, Proposer: node.Decision.Name,
		DecidedRound: node.Decision.Round, HaltedRound: node.HaltedRound, Component: node.Component + 1,
	}
	if value, decided := run.Decision(i); decided {
		r.Value = &value
	}
	for _, input := range node.Decision.Inputs {
		r.Heard = append(r.Heard, input.Name)
	}
	return r
}
