package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/agreed/agreed/internal/base/safetext"
	"github.com/agreed/agreed/transport"
)

func keygenCommand() *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "keygen",
		Short: "Print a new key for a cluster",
		Long: `Print a new random key, as one line of a key file.
Give the file to every node with --key-file. Whoever holds the key is trusted.`,
		Example: "  (umask 077; agreed keygen > cluster.key)",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			key := transport.NewKey().Base64()
			if asJSON {
				return safetext.PrintJSON(cmd.OutOrStdout(), map[string]string{"key": key})
			}
			_, err := fmt.Fprintln(cmd.OutOrStdout(), key)
			return err
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON")
	return cmd
}
