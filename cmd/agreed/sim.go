package main

import (
	"github.com/spf13/cobra"

	"github.com/agreed/agreed/internal/cli/checkcmd"
	"github.com/agreed/agreed/internal/cli/simcmd"
)

// simCommands returns the simulator's commands.
func simCommands() []*cobra.Command {
	cmd := simcmd.Command()
	cmd.AddCommand(checkcmd.Check(), checkcmd.Results())
	return []*cobra.Command{cmd}
}
