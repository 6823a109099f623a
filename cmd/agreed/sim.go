package main

import (
	"github.com/spf13/cobra"

	"github.com/agreed/agreed/internal/cli/simcmd"
)

// simCommands returns the simulator's commands.
func simCommands() []*cobra.Command { return []*cobra.Command{simcmd.Command()} }
