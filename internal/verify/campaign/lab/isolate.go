//go:build linux

// Package lab runs real daemons and NATS servers on hosts that are network
// namespaces, and breaks the network between them with nftables and tc.
package lab

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"time"
)

// leaveTime is how long the isolated program has to end after an interrupt.
const leaveTime = 20 * time.Second

// CheckMachine says what the machine lacks, if anything.
func CheckMachine() error {
	if os.Geteuid() != 0 {
		return errors.New("making network namespaces needs root; run this with sudo")
	}
	for _, tool := range []string{"ip", "tc", "nft"} {
		if _, err := exec.LookPath(tool); err != nil {
			return fmt.Errorf("%w; install iproute2 and nftables", err)
		}
	}
	return nil
}

// Isolate runs this program again, as process 1 of new process, mount and network
// namespaces. However it ends, the kernel then ends all that it started, and
// frees every namespace, device and rule. It also ends if this process does.
func Isolate(ctx context.Context, args ...string) error {
	cmd := exec.CommandContext(ctx, "/proc/self/exe", args...)
	cmd.Stdout, cmd.Stderr = os.Stdout, os.Stderr
	cmd.SysProcAttr = &syscall.SysProcAttr{
		Cloneflags: syscall.CLONE_NEWPID | syscall.CLONE_NEWNS | syscall.CLONE_NEWNET,
		Pdeathsig:  syscall.SIGKILL,
	}
	cmd.Cancel = func() error { return cmd.Process.Signal(syscall.SIGTERM) }
	cmd.WaitDelay = leaveTime
	return cmd.Run()
}

// Enter readies the namespaces that Isolate made. It refuses to touch any others.
func Enter(ctx context.Context) error {
	interfaces, err := net.Interfaces()
	if err != nil {
		return err
	}
	for _, i := range interfaces {
		if i.Flags&net.FlagUp != 0 || os.Getpid() != 1 {
			return errors.New("this process is not alone in new namespaces")
		}
	}
	if err := syscall.Mount("", "/", "", syscall.MS_REC|syscall.MS_PRIVATE, ""); err != nil {
		return fmt.Errorf("make the mounts private: %w", err)
	}
	// A daemon measures itself under /proc, by its id in this namespace.
	if err := syscall.Mount("proc", "/proc", "proc", 0, ""); err != nil {
		return fmt.Errorf("mount a private /proc: %w", err)
	}
	// The names that ip gives to namespaces are mounts under /run.
	if err := syscall.Mount("tmpfs", "/run", "tmpfs", 0, ""); err != nil {
		return fmt.Errorf("mount a private /run: %w", err)
	}
	return run(ctx, fmt.Sprintf("link set lo up\nlink add hub type bridge\naddr add %s/24 dev hub\nlink set hub up\n", HubAddr), "ip", "-batch", "-")
}

func run(ctx context.Context, input string, args ...string) error {
	cmd := exec.CommandContext(ctx, args[0], args[1:]...)
	cmd.Stdin = strings.NewReader(input)
	if output, err := cmd.CombinedOutput(); err != nil {
		return fmt.Errorf("%s: %w: %s", strings.Join(args, " "), err, bytes.TrimSpace(output))
	}
	return nil
}
