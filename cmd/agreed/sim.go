package main

import "github.com/spf13/cobra"

// simCommands returns the simulator's commands.
func simCommands() []*cobra.Command { return nil }
