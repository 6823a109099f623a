package clientcmd

import (
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/agreed/agreed/internal/api/client"
	"github.com/agreed/agreed/internal/settings"
	"github.com/agreed/agreed/internal/settings/policyname"
)

// writeFlags are what put and propose share.
type writeFlags struct {
	set    *pflag.FlagSet
	ttl    time.Duration
	prefer string
	rank   int
}

func registerWriteFlags(cmd *cobra.Command) *writeFlags {
	f := &writeFlags{set: cmd.Flags()}
	f.set.DurationVar(&f.ttl, "ttl", 0, "delete the key after this long, such as 30s")
	f.set.StringVar(&f.prefer, "prefer", "", "the `policy` that picks among rivals: "+policyname.List+" (default: the daemon's)")
	f.set.IntVar(&f.rank, "rank", 0, "among rivals the greater rank wins, whatever the policy (default: the daemon's)")
	return f
}

func (f *writeFlags) apply(write *client.Write) error {
	if write.TTL = f.ttl; f.ttl < 0 {
		return settings.Usagef("--ttl is %v; give a positive time, such as 30s", f.ttl)
	}
	if f.set.Changed("prefer") {
		policy, err := policyname.Parse(f.prefer)
		if err != nil {
			return settings.Usagef("--prefer: %w", err)
		}
		write.Prefer = policy.String()
	}
	if f.set.Changed("rank") {
		write.Rank = &f.rank
	}
	return nil
}

func versionFlag(cmd *cobra.Command) func() (string, error) {
	return conditionFlag(cmd, "version", "fail unless the key is at this `version`")
}

// conditionFlag adds --if-version or --if-token. It refuses an empty one, which
// in a script is a variable that was never set and would make the write unconditional.
func conditionFlag(cmd *cobra.Command, what, usage string) func() (string, error) {
	name := "if-" + what
	text := cmd.Flags().String(name, "", usage)
	return func() (string, error) {
		condition := strings.Trim(strings.TrimSpace(*text), `"`)
		malformed := condition == "" || strings.ContainsFunc(condition, func(r rune) bool { return r <= ' ' || r > '~' || r == '"' })
		if cmd.Flags().Changed(name) && malformed {
			return "", settings.Usagef("--%s: %q is not a %s; 'agreed get KEY --json' shows a key's", name, *text, what)
		}
		return condition, nil
	}
}
