package simcmd

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/agreed/agreed/agreement"
	"github.com/agreed/agreed/internal/whatif/picture"
	"github.com/agreed/agreed/internal/whatif/scenario"
	"github.com/agreed/agreed/internal/whatif/topology"
)

// checkOutputPaths refuses, before a run that may be long, a file that could
// not be written or that would replace the input.
func (o *options) checkOutputPaths() error {
	if o.svgPath != "" && o.savePath != "" && filepath.Clean(o.svgPath) == filepath.Clean(o.savePath) {
		return errors.New("--svg and --save name the same file; give each its own")
	}
	input, _ := os.Stat(o.scenarioPath + o.topologyPath) // nil with --graph
	for _, output := range [][2]string{{"--svg", o.svgPath}, {"--save", o.savePath}} {
		flag, path := output[0], output[1]
		if path == "" {
			continue
		}
		if folder, err := os.Stat(filepath.Dir(path)); err != nil || !folder.IsDir() {
			return fmt.Errorf("%s: there is no folder %s", flag, filepath.Dir(path))
		}
		switch existing, err := os.Stat(path); {
		case err != nil:
		case existing.IsDir():
			return fmt.Errorf("%s: %s is a folder; name a file", flag, path)
		case os.SameFile(existing, input):
			return fmt.Errorf("%s: %s is the input; name another file", flag, path)
		}
	}
	return nil
}

// writeFiles draws and saves the run of the scenario's own algorithm.
func (o *options) writeFiles(runs []*scenario.Run, algorithm agreement.Algorithm) error {
	run := runs[slices.IndexFunc(runs, func(run *scenario.Run) bool { return run.Scenario.Algorithm == algorithm })]
	var saveErr, drawErr error
	if o.savePath != "" {
		text := run.Replay().JSON()
		if len(text) > topology.MaxFileSize {
			o.note(fmt.Sprintf("%s is past the limit of %d bytes, so it cannot be replayed", o.savePath, topology.MaxFileSize))
		}
		saveErr = os.WriteFile(o.savePath, text, 0o666)
	}
	if o.svgPath != "" {
		drawErr = os.WriteFile(o.svgPath, picture.SVG(pictureOf(run, o.source())), 0o666)
	}
	return errors.Join(saveErr, drawErr)
}

func pictureOf(run *scenario.Run, source string) picture.Run {
	p := picture.Run{
		Title: fmt.Sprintf("%v on %s", run.Scenario.Algorithm, source),
		Subtitle: fmt.Sprintf("%s, %d failed. Stretch %d. Halted in round %d.",
			sizeOf(run.Scenario.Graph), len(run.Failed), run.Stretch, run.Rounds),
		Graph:  run.Scenario.Graph,
		Nodes:  make([]picture.Outcome, len(run.Nodes)),
		Failed: failureRounds(run),
	}
	for i, node := range run.Nodes {
		if node.Decision.Round == 0 {
			continue
		}
		value, _ := decision(run, i)
		proposer := run.Index(node.Decision.Name)
		p.Nodes[i].Decision = value + ", from " + run.Scenario.Graph.Nodes[proposer].Caption()
		p.Nodes[i].Proposer, p.Nodes[i].Round = proposer, node.Decision.Round
	}
	return p
}
