package cli

import (
	"os"
	"strings"

	"github.com/spf13/pflag"
)

// EnvName returns the variable that stands for a flag: AGREED_KEY_FILE for key-file.
func EnvName(flag string) string {
	return "AGREED_" + strings.ToUpper(strings.ReplaceAll(flag, "-", "_"))
}

// ApplyEnv sets each flag that the command line left out from its variable,
// unless that is empty. Such a flag then counts as changed. Call it first in RunE.
func ApplyEnv(flags *pflag.FlagSet) error {
	var failure error
	flags.VisitAll(func(flag *pflag.Flag) {
		name := EnvName(flag.Name)
		text := os.Getenv(name)
		if failure != nil || flag.Changed || flag.Name == "help" || text == "" {
			return
		}
		if err := flags.Set(flag.Name, text); err != nil {
			failure = Usagef("%s: %w", name, err)
		}
	})
	return failure
}
