package child

import (
	"os"
	"os/exec"
	"syscall"
)

// Shell returns the command that runs a line as the system's shell would.
func Shell(line string) *exec.Cmd {
	cmd := exec.Command("cmd.exe")
	cmd.SysProcAttr = &syscall.SysProcAttr{CmdLine: `cmd.exe /s /c "` + line + `"`}
	return cmd
}

// Windows has no signal that asks a process to end, so the program is killed
// at once, and its own children are not reached.

func isolate(*exec.Cmd)       {}
func terminate(p *os.Process) { kill(p) }
func kill(p *os.Process)      { _ = p.Kill() }
func alive(*os.Process) bool  { return false }
