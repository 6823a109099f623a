package sim

import (
	"context"

	"github.com/agreed/agreed/agreement"
)

// Machine lets tests write faulty machines.
type Machine = machine

// RunWith returns a Run whose nodes come from newMachine.
func RunWith(newMachine func(agreement.Config) (Machine, error)) func(context.Context, Config) (*Result, error) {
	return func(ctx context.Context, cfg Config) (*Result, error) { return runWith(ctx, cfg, newMachine) }
}
