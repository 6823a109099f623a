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

// Run runs cmd until it ends or ctx does. Then it asks whatever is left of the
// program to end, and kills it after grace. It returns ctx's error if it cut
// the program short, and otherwise what [exec.Cmd.Run] would.
func Run(ctx context.Context, cmd *exec.Cmd, grace time.Duration) error {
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
		stop(cmd, ended, grace)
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
