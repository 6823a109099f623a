// Package child runs a user's program so that it can be stopped whole, with
// whatever it started.
package child

import (
	"context"
	"os/exec"
	"runtime"
	"time"
)

// pollEvery is how often a stopped program's own children are looked for.
const pollEvery = 10 * time.Millisecond

// Run runs cmd, as [exec.Cmd.Run] does. If ctx ends first, it asks the program
// and its children to end, kills them after grace, and returns ctx's error.
func Run(ctx context.Context, cmd *exec.Cmd, grace time.Duration) error {
	return run(ctx, cmd, grace, false)
}

// Contain is like [Run], but also stops the children that the program leaves
// behind when it ends by itself.
func Contain(ctx context.Context, cmd *exec.Cmd, grace time.Duration) error {
	return run(ctx, cmd, grace, true)
}

func run(ctx context.Context, cmd *exec.Cmd, grace time.Duration, contain bool) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	// Linux ties a child's life to the thread that started it.
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	isolate(cmd)
	cmd.WaitDelay = max(grace, pollEvery) // for pipes that a grandchild holds open
	if err := cmd.Start(); err != nil {
		return err
	}
	var outcome error
	ended := make(chan struct{})
	go func() {
		defer close(ended)
		outcome = cmd.Wait()
	}()
	select {
	case <-ended:
		if contain {
			stop(cmd, ended, grace)
		}
		return outcome
	case <-ctx.Done():
		stop(cmd, ended, grace)
		return ctx.Err()
	}
}

func stop(cmd *exec.Cmd, ended <-chan struct{}, grace time.Duration) {
	terminate(cmd.Process)
	for deadline := time.Now().Add(grace); alive(cmd.Process); time.Sleep(pollEvery) {
		if !time.Now().Before(deadline) {
			kill(cmd.Process)
			break
		}
	}
	<-ended
}
