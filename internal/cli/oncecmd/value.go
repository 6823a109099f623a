package oncecmd

import (
	"context"
	"errors"
	"io"
	"os"
	"strings"

	"github.com/spf13/pflag"

	"github.com/agreed/agreed/internal/base/limits"
	"github.com/agreed/agreed/internal/base/textfile"
	"github.com/agreed/agreed/internal/settings"
)

// valueFlags say where the node's value is. The largest does not fit on a command line.
type valueFlags struct{ text, file string }

func (f *valueFlags) register(flags *pflag.FlagSet) {
	flags.StringVar(&f.text, "value", "", "this node's value, up to 512 KiB of `text`; - reads standard input")
	flags.StringVar(&f.file, "value-file", "", "take the value from this `file`, byte for byte")
}

// read ends with ctx, since nothing else interrupts a read of a terminal or a pipe.
func (f *valueFlags) read(ctx context.Context, stdin io.Reader) ([]byte, error) {
	if f.text != "" && f.file != "" {
		return nil, settings.Usagef("--value and --value-file are both given; use one")
	}
	var data []byte
	done := make(chan error, 1)
	go func() {
		var err error
		data, err = f.readSource(stdin)
		done <- err
	}()
	select {
	case <-ctx.Done():
		return nil, errors.New("interrupted while reading the value")
	case err := <-done:
		if errors.Is(err, textfile.ErrTooLarge) {
			return nil, settings.Usagef("the value is %w", err)
		} else if err != nil {
			return nil, settings.Usagef("cannot read the value: %w", err)
		}
		return data, nil
	}
}

func (f *valueFlags) readSource(stdin io.Reader) ([]byte, error) {
	switch {
	case f.text == "-", f.file == "-":
		return textfile.ReadAll(stdin, limits.Value)
	case f.file == "":
		return textfile.ReadAll(strings.NewReader(f.text), limits.Value)
	}
	file, err := os.Open(f.file)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return textfile.ReadAll(file, limits.Value)
}
