//go:build linux

package lab

import (
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"time"
)

// exitTime is how long a process has to end after a signal.
const exitTime = 15 * time.Second

// A Process is a daemon or a NATS server.
type Process struct {
	name    string
	cmd     *exec.Cmd
	stopped atomic.Bool // it was told to end
	done    chan struct{}
	err     error
}

// startProcess appends the process's output to a log, and calls died if the
// process ends unasked.
func startProcess(name, logPath string, died func(error), args ...string) (*Process, error) {
	log, err := os.OpenFile(logPath, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	if err != nil {
		return nil, err
	}
	defer log.Close()
	p := &Process{name: name, cmd: exec.Command(args[0], args[1:]...), done: make(chan struct{})}
	p.cmd.Stdout, p.cmd.Stderr = log, log
	p.cmd.Env = slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(v, "AGREED_") })
	p.cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true} // out of reach of the terminal's Ctrl-C
	if err := p.cmd.Start(); err != nil {
		return nil, fmt.Errorf("start %s: %w", name, err)
	}
	go func() {
		defer close(p.done)
		if p.err = p.cmd.Wait(); !p.stopped.Load() {
			died(fmt.Errorf("%s ended by itself (%v); see %s", name, p.cmd.ProcessState, logPath))
		}
	}()
	return p, nil
}

// Kill ends the process with SIGKILL, and waits for it.
func (p *Process) Kill() {
	p.stopped.Store(true)
	_ = p.cmd.Process.Kill() // it may have ended already
	<-p.done
}

// Terminate sends SIGTERM, and checks that the process then ends cleanly.
func (p *Process) Terminate() error {
	p.stopped.Store(true)
	if err := p.cmd.Process.Signal(syscall.SIGTERM); err != nil {
		return fmt.Errorf("signal %s: %w", p.name, err)
	}
	select {
	case <-p.done:
	case <-time.After(exitTime):
		p.Kill()
		return fmt.Errorf("%s still ran %v after SIGTERM", p.name, exitTime)
	}
	if p.err != nil {
		return fmt.Errorf("after SIGTERM, %s ended with %w", p.name, p.err)
	}
	return nil
}
