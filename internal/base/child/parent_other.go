//go:build unix && !linux

package child

import "syscall"

// dieWithParent does nothing: the guarantee is Linux's alone.
func dieWithParent(*syscall.SysProcAttr) {}
