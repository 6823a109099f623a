package main

import "github.com/spf13/cobra"

// runCommands returns the daemon's command and those of its clients.
func runCommands() []*cobra.Command { return nil }
