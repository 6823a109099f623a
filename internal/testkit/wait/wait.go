// Package wait lets a test on the real clock wait for a condition, where a
// sleep would be too short on a busy machine and too long on any other.
package wait

import (
	"testing"
	"time"
)

// Patience only ends tests that hang.
const Patience = time.Minute

// Until returns once the condition holds, and fails the test if it never does.
func Until(tb testing.TB, what string, holds func() bool) {
	tb.Helper()
	for deadline := time.Now().Add(Patience); !holds(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			tb.Fatal("gave up waiting:", what)
		}
	}
}
