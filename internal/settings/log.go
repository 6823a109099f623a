package settings

import (
	"io"

	"github.com/hashicorp/go-hclog"
	"github.com/spf13/pflag"
)

const logLevels = "trace, debug, info, warn, error or off"

// LogFlags are --log-level and --log-json.
type LogFlags struct {
	Level string
	JSON  bool
}

// Register adds the flags, with the given level as the default.
func (f *LogFlags) Register(flags *pflag.FlagSet, level hclog.Level) {
	flags.StringVar(&f.Level, "log-level", level.String(), "the least `level` to log: "+logLevels)
	flags.BoolVar(&f.JSON, "log-json", false, "log as JSON, one object a line")
}

// Logger returns a logger that writes to w, as the flags ask.
func (f *LogFlags) Logger(w io.Writer) (hclog.Logger, error) {
	level, err := ParseLogLevel(f.Level)
	if err != nil {
		return nil, err
	}
	return hclog.New(&hclog.LoggerOptions{Name: "agreed", Level: level, Output: w, JSONFormat: f.JSON}), nil
}

// ParseLogLevel refuses a mistyped level, which hclog would take for the default.
func ParseLogLevel(text string) (hclog.Level, error) {
	level := hclog.LevelFromString(text)
	if level == hclog.NoLevel {
		return level, Usagef("--log-level: there is no level %q; use %s", text, logLevels)
	}
	return level, nil
}
