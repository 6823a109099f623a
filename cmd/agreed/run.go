package main

import (
	"github.com/spf13/cobra"

	"github.com/agreed/agreed/internal/cli/clientcmd"
)

// runCommands returns the daemon's command and those of its clients.
func runCommands() []*cobra.Command { return clientcmd.Commands() }
