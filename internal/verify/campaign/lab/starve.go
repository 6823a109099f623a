//go:build linux

package lab

import (
	"context"
	"fmt"
	"syscall"
	"time"
)

// Starve lets a host's process run for only so long in every period, until ctx
// ends. It leaves the process running.
func (l *Lab) Starve(ctx context.Context, host string, runs, period time.Duration) error {
	process := l.processes[host].cmd.Process
	for ctx.Err() == nil {
		if err := process.Signal(syscall.SIGSTOP); err != nil {
			return fmt.Errorf("stop %s: %w", host, err)
		}
		time.Sleep(period - runs)
		if err := process.Signal(syscall.SIGCONT); err != nil {
			return fmt.Errorf("continue %s: %w", host, err)
		}
		time.Sleep(runs)
	}
	return nil
}
