//go:build unix

package child

import (
	"os"
	"os/exec"
	"syscall"
)

// Shell returns the command that runs a line as the system's shell would.
func Shell(line string) *exec.Cmd { return exec.Command("/bin/sh", "-c", line) }

// isolate gives the program a process group of its own, to which signals go.
func isolate(cmd *exec.Cmd) {
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	dieWithParent(cmd.SysProcAttr)
}

func terminate(p *os.Process)  { _ = syscall.Kill(-p.Pid, syscall.SIGTERM) }
func kill(p *os.Process)       { _ = syscall.Kill(-p.Pid, syscall.SIGKILL) }
func alive(p *os.Process) bool { return syscall.Kill(-p.Pid, 0) == nil }
