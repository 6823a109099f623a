//go:build unix

package release

import (
	"regexp"
	"slices"
	"strings"
	"testing"
)

// A command is what --help says of one.
type command struct {
	words []string // such as sim, check
	flags []flag
}

type flag struct {
	name, shorthand, fallback string
	takesValue                bool
}

func (c command) String() string { return strings.Join(append([]string{"agreed"}, c.words...), " ") }

var (
	commandPattern = regexp.MustCompile(`(?m)^  ([a-z][a-z-]*) `)
	flagPattern    = regexp.MustCompile(`(?m)^  (?:-(\w), |    )--([a-z0-9-]+)( \S+)?  .*?(?:\(default (\S+)\))?$`)
)

// readHelp returns a command, and the names of those under it.
func readHelp(t *testing.T, binary string, words ...string) (c command, under []string) {
	t.Helper()
	c.words = words
	help := run(t, binary, slices.Concat(words, []string{"--help"})...)
	_, flags, _ := strings.Cut(help.Stdout, "\nFlags:\n")
	for _, m := range flagPattern.FindAllStringSubmatch(flags, -1) {
		c.flags = append(c.flags, flag{shorthand: m[1], name: m[2], takesValue: m[3] != "", fallback: m[4]})
	}
	if help.Status != 0 || len(c.flags) == 0 {
		t.Fatalf("%s --help lists no flags: %+v", c, help)
	}
	_, list, _ := strings.Cut(help.Stdout, "\nAvailable Commands:\n")
	list, _, _ = strings.Cut(list, "\n\n")
	for _, m := range commandPattern.FindAllStringSubmatch(list, -1) {
		under = append(under, m[1])
	}
	return c, under
}

// allCommands returns a command and all that are under it.
func allCommands(t *testing.T, binary string, words ...string) []command {
	t.Helper()
	c, under := readHelp(t, binary, words...)
	all := []command{c}
	for _, name := range under {
		all = append(all, allCommands(t, binary, slices.Concat(words, []string{name})...)...)
	}
	return all
}

func TestFlagsKeepTheirNamesAndDefaults(t *testing.T) {
	t.Parallel()
	compare(t, func(t *testing.T, binary string) facts {
		seen := facts{}
		for _, c := range allCommands(t, binary) {
			for _, f := range c.flags {
				name := c.String() + " --" + f.name
				seen[name] = "a switch"
				if f.takesValue {
					seen[name] = "takes a value"
				}
				seen[name+" default"] = f.fallback
				if f.shorthand != "" {
					seen[name+" shorthand"] = f.shorthand
				}
			}
		}
		return seen
	})
}

// samples tell the types of flags apart, which the help does not: the first
// that a flag takes is one that no narrower type would.
var samples = []string{"text", "1m30s", "0.5", "-9223372036854775808", "18446744073709551615"}

func TestFlagsTakeTheValuesThatTheyTook(t *testing.T) {
	t.Parallel()
	released, current := binaries(t)
	for _, c := range allCommands(t, released) {
		// With --help a command parses its flags, and does nothing else.
		line := slices.Concat(c.words, []string{"--help"})
		args := slices.Clone(line)
		for _, f := range slices.DeleteFunc(c.flags, func(f flag) bool { return !f.takesValue }) {
			i := slices.IndexFunc(samples, func(sample string) bool {
				return run(t, released, slices.Concat(line, []string{"--" + f.name, sample})...).Status == 0
			})
			if i < 0 {
				t.Fatalf("%s --%s takes none of the samples; add one", c, f.name)
			}
			args = append(args, "--"+f.name, samples[i])
		}
		if result := run(t, current, args...); result.Status != 0 {
			t.Errorf("%s refuses what the release took: %s", c, result.Stderr)
		}
	}
}
