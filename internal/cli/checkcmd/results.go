package checkcmd

import (
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/agreed/agreed/internal/base/safetext"
	"github.com/agreed/agreed/internal/cli/progress"
	"github.com/agreed/agreed/internal/settings"
	"github.com/agreed/agreed/internal/whatif/results"
)

// Results returns the command "results".
func Results() *cobra.Command {
	var dir string
	cmd := &cobra.Command{
		Use:   "results --out FOLDER",
		Short: "Measure the algorithms against the paper's bounds",
		Long: `Measure each algorithm's rounds, frames and links as the network grows, run the
paper's three lower bounds, and write the outcome as a page with a plot. It
replaces ` + results.PageFile + ` and ` + results.PlotFile + ` in the folder.`,
		Example: "  agreed sim results --out docs",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if dir == "" {
				return settings.Usagef("--out is missing; name the folder to write to")
			}
			if err := os.MkdirAll(dir, 0o777); err != nil {
				return settings.Usagef("--out: %w", err)
			}
			return writeResults(cmd.Context(), dir, cmd.OutOrStdout(), cmd.ErrOrStderr())
		},
	}
	cmd.Flags().StringVar(&dir, "out", "", "write the page and the plot in this `folder`")
	return cmd
}

func writeResults(ctx context.Context, dir string, stdout, stderr io.Writer) error {
	meter := progress.New(stderr)
	r, err := results.Measure(ctx, func(done, total int) { meter.Show("%d of %d networks", done, total) })
	meter.Clear()
	if err != nil {
		return fmt.Errorf("nothing was written: %w", err)
	}
	page, err := r.Page()
	if err != nil {
		return err
	}
	pagePath, plotPath := filepath.Join(dir, results.PageFile), filepath.Join(dir, results.PlotFile)
	if err := os.WriteFile(plotPath, r.Plot(), 0o666); err != nil {
		return err
	}
	if err := os.WriteFile(pagePath, page, 0o666); err != nil {
		return err
	}
	_, err = fmt.Fprintln(stdout, safetext.Line("wrote "+pagePath+" and "+plotPath))
	return err
}
