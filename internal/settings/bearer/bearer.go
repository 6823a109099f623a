// Package bearer holds the flags by which the daemon and its clients are
// given the token of the HTTP API.
package bearer

import (
	"errors"
	"io/fs"
	"strings"

	"github.com/spf13/pflag"

	"github.com/agreed/agreed/internal/base/textfile"
	"github.com/agreed/agreed/internal/settings"
)

const maxBytes = 4 << 10

// Flags are --token and --token-file.
type Flags struct{ Token, File string }

// Register adds the flags.
func (f *Flags) Register(flags *pflag.FlagSet) {
	flags.StringVar(&f.Token, "token", "", "the HTTP API's bearer `token` (safer as AGREED_TOKEN)")
	flags.StringVar(&f.File, "token-file", "", "a `file` that holds the HTTP API's bearer token")
}

// Read returns the token, or "" if neither flag is set. Every error is wrong
// usage, and none quotes the token.
func (f Flags) Read() (string, error) {
	switch {
	case f.File != "" && f.Token != "":
		return "", settings.Usagef("--token (or AGREED_TOKEN) and --token-file are both given; keep one")
	case f.Token != "":
		return checked("--token", f.Token)
	case f.File == "":
		return "", nil
	}
	text, err := textfile.Read(f.File, maxBytes)
	if errors.Is(err, fs.ErrNotExist) {
		// Without the path, which may be the token itself, given to the wrong flag.
		return "", settings.Usagef("--token-file names no file; check the path, or make one with 'agreed keygen > FILE'")
	} else if err != nil {
		return "", settings.Usagef("--token-file: %w", err)
	}
	return checked("--token-file "+f.File, string(text))
}

func checked(source, text string) (string, error) {
	token := strings.TrimSpace(text)
	switch {
	case token == "":
		return "", settings.Usagef("%s holds no token; make one with 'agreed keygen'", source)
	case strings.ContainsFunc(token, func(r rune) bool { return r <= ' ' || r > '~' }):
		return "", settings.Usagef("%s must hold one word of printable ASCII; make one with 'agreed keygen'", source)
	}
	return token, nil
}
