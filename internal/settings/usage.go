// Package settings reads what a user gives a command: the flags that commands
// share, and the variables that stand for them.
package settings

import (
	"errors"
	"fmt"

	"github.com/agreed/agreed/internal/nats/natsconn"
	"github.com/agreed/agreed/transport"
)

type usageError struct{ error }

func (e usageError) Unwrap() error { return e.error }

// Usage marks err as wrong usage or input, so that the command exits 2.
// It returns nil for nil.
func Usage(err error) error {
	if err == nil {
		return nil
	}
	return usageError{err}
}

// Usagef is [Usage] of [fmt.Errorf].
func Usagef(format string, args ...any) error { return Usage(fmt.Errorf(format, args...)) }

// IsUsage reports whether err is the user's mistake, and not a failure.
func IsUsage(err error) bool {
	return errors.As(err, &usageError{}) || errors.Is(err, natsconn.ErrOptions) || errors.Is(err, transport.ErrConfig)
}
