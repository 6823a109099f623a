package cli_test

import (
	"bytes"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/spf13/cobra"

	"github.com/agreed/agreed/internal/cli"
	"github.com/agreed/agreed/internal/settings"
)

func TestEveryFailureIsOneLineAndItsStatus(t *testing.T) {
	for _, tc := range []struct {
		args   string
		run    func() error
		status int
		line   string
	}{
		{"do", func() error { return nil }, 0, ""},
		{"do", func() error { return errors.Join(errors.New("a"), errors.New("\x1b[2Jb")) }, 1, "app: a \\x1b[2Jb\n"},
		{"do", func() error { return fmt.Errorf("x: %w", settings.Usagef("bad")) }, 2, "app: x: bad\n"},
		{"do", func() error { panic("oops") }, 1, "app: internal error: oops; please report it, with the command that you ran\n"},
		{"do --nope", nil, 2, "app: unknown flag: --nope; see 'app do --help'\n"},
		{"do extra", nil, 2, "app: unknown command \"extra\" for \"app do\"; see 'app do --help'\n"},
		{"undo", nil, 2, "app: unknown command \"undo\" for \"app\"; did you mean 'do'? See 'app --help'\n"},
	} {
		var stderr bytes.Buffer
		root := &cobra.Command{Use: "app"}
		root.AddCommand(&cobra.Command{Use: "do", Args: cobra.NoArgs, RunE: func(*cobra.Command, []string) error { return tc.run() }})
		root.SetArgs(strings.Fields(tc.args))
		root.SetErr(&stderr)
		if status := cli.Execute(t.Context(), root); status != tc.status || stderr.String() != tc.line {
			t.Errorf("%s: status %d and %q, want %d and %q", tc.args, status, &stderr, tc.status, tc.line)
		}
	}
}
