package settings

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

// RefuseEmpty fails if one of the named flags is given as empty text. That is
// most often a shell variable that is not set, and must not pass for the default.
func RefuseEmpty(flags *pflag.FlagSet, names ...string) error {
	for _, name := range names {
		if flags.Changed(name) && flags.Lookup(name).Value.String() == "" {
			return Usagef("--%s is empty; give it a value, or leave it out", name)
		}
	}
	return nil
}
