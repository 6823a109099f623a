package main

import (
	"encoding/json"
	"errors"
	"io"

	"github.com/spf13/cobra"

	"github.com/agreed/agreed/bench/internal/measure"
	"github.com/agreed/agreed/bench/internal/plot"
	"github.com/agreed/agreed/internal/settings"
)

func plotCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "plot",
		Short: "Draw the lines of --json, from standard input, as SVG",
		Long: `Draw the lines of --json, from standard input, as SVG: writes in each setting,
writes as the cluster grows, and recovery. A later line replaces an earlier one
for the same system and setting.`,
		Example: "  go run . --json --measure writes,recovery > results.jsonl\n  go run . plot < results.jsonl > results.svg",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			rows, err := readRows(cmd.InOrStdin())
			if err != nil {
				return err
			}
			svg, err := plot.SVG(rows)
			if err != nil {
				return settings.Usage(err)
			}
			_, err = cmd.OutOrStdout().Write(svg)
			return err
		},
	}
}

func readRows(r io.Reader) (rows []measure.Row, err error) {
	for decoder := json.NewDecoder(r); ; {
		var row measure.Row
		if err := decoder.Decode(&row); errors.Is(err, io.EOF) {
			return rows, nil
		} else if err != nil {
			return nil, settings.Usagef("result %d is not a line of --json: %w", len(rows)+1, err)
		}
		rows = append(rows, row)
	}
}
