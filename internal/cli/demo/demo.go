// Package demo runs real nodes in one process, breaks their network step by
// step, and checks the promises at each.
package demo

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/agreed/agreed/node"
)

// A detour needs three nodes, and each is named by a letter.
const minNodes, maxNodes = 3, 26

// Config says what to run.
type Config struct {
	Transport string // nats, udp or mem
	Nodes     int
	Round     time.Duration

	tune func(*node.Config) // lets tests break a promise
}

// Check says what is wrong with the config, in the words of the command's flags.
func (cfg Config) Check() error {
	switch {
	case carriers[cfg.Transport] == nil:
		return fmt.Errorf("--transport: there is none named %q; use nats, udp or mem", cfg.Transport)
	case cfg.Nodes < minNodes || cfg.Nodes > maxNodes:
		return fmt.Errorf("--nodes is %d; the demo takes from %d to %d", cfg.Nodes, minNodes, maxNodes)
	case cfg.Round <= 0:
		return fmt.Errorf("--round is %v; give a positive time, such as 200ms", cfg.Round)
	}
	return nil
}

// A Step is one change to the network, and what the nodes made of it.
type Step struct {
	Title    string    `json:"title"`
	Story    []string  `json:"story"`
	Rows     []Row     `json:"nodes"`
	Promises []Promise `json:"promises"`
}

// A Row is one node's call in a step, and its group afterwards.
type Row struct {
	Node      string   `json:"name"`
	Call      string   `json:"call"`
	Value     string   `json:"value"`
	Millis    float64  `json:"took_ms"`
	Members   []string `json:"members"`
	Leader    string   `json:"leader"`
	Won       bool     `json:"won,omitzero"`
	Displaced []string `json:"displaced,omitzero"`
	Rivals    []string `json:"rivals,omitzero"`

	version node.Version
}

// A Promise is something that must hold after a step.
type Promise struct {
	Text string `json:"text"`
	Kept bool   `json:"kept"`
}

func (s *Step) tell(format string, args ...any) {
	s.Story = append(s.Story, fmt.Sprintf(format, args...))
}

func (s *Step) promise(text string, kept bool) { s.Promises = append(s.Promises, Promise{text, kept}) }

func (s *Step) broken() (texts []string) {
	for _, p := range s.Promises {
		if !p.Kept {
			texts = append(texts, p.Text)
		}
	}
	return texts
}

// Run shows each step as it ends. It stops with an error at the first that
// breaks a promise. The config must have passed Check.
func Run(ctx context.Context, cfg Config, show func(Step) error) error {
	c := &cluster{}
	defer c.close()
	if err := c.start(cfg); err != nil {
		return err
	}
	for _, play := range []func(context.Context, *Step) error{c.agree, c.breakLink, c.split, c.heal, c.count, c.merge} {
		var step Step
		patience := 10*time.Second + 20*cfg.Round
		stepCtx, cancel := context.WithTimeout(ctx, patience)
		err := play(stepCtx, &step)
		cancel()
		if ctx.Err() != nil {
			return errors.New("interrupted")
		}
		if err != nil {
			step.promise(fmt.Sprintf("the step ends within %v, with no error (%v)", patience, err), false)
		}
		if err := show(step); err != nil {
			return err
		}
		if broken := step.broken(); len(broken) > 0 {
			return fmt.Errorf("a promise was broken: %s; a very busy machine can split the nodes unasked, so try --round %v",
				strings.Join(broken, "; "), 5*cfg.Round)
		}
	}
	return nil
}
