//go:build unix

package clientcmd_test

import (
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/agreed/agreed/internal/testkit/clitest"
	dt "github.com/agreed/agreed/internal/testkit/daemontest"
	"github.com/agreed/agreed/internal/testkit/wait"
)

func awaitLines(t *testing.T, count int, text func() string) {
	t.Helper()
	wait.Until(t, "output", func() bool { return strings.Count(text(), "\n") >= count })
}

func interrupt(t *testing.T, p *clitest.Process) clitest.Result {
	t.Helper()
	if err := p.Signal(syscall.SIGTERM); err != nil {
		t.Fatal(err)
	}
	result := p.Wait()
	if result.Status != 0 {
		t.Errorf("after SIGTERM: %+v", result)
	}
	return result
}

// summarize returns the event, key and value of each line of JSON.
func summarize(t *testing.T, lines string) (summary string) {
	t.Helper()
	for line := range strings.Lines(lines) {
		change := decode[struct{ Event, Key, Value string }](t, line)
		summary += change.Event + " " + change.Key + " " + change.Value + ";"
	}
	return summary
}

func TestAWatchGivesThePresentAndThenEachChange(t *testing.T) {
	t.Parallel()
	a, dir := dt.Alone(t, "a"), t.TempDir()
	a.Put("site/a", "old")
	command := a.Command("watch", "site/", "--exec", "cat >> seen; false")
	command.Dir = dir
	seen := func() string { return dt.Read(t, filepath.Join(dir, "seen")) }
	text, structured, executing := a.Command("watch", "site/").Start(t), a.Command("watch", "site/", "--json").Start(t), command.Start(t)
	outputs := []func() string{text.Stdout, structured.Stdout, executing.Stderr}
	for _, output := range outputs {
		awaitLines(t, 1, output)
	}
	a.Put("elsewhere", "unseen")
	a.Put("site/$(touch key)", "`touch value`\x1b")
	a.Output("delete", "site/a")
	for _, output := range outputs {
		awaitLines(t, 3, output)
	}

	wantText(t, interrupt(t, text).Stdout, "present    site/a  old\nwritten    site/$(touch key)  `touch value`\\x1b\ndeleted    site/a\n")
	const want = "present site/a old;written site/$(touch key) `touch value`\x1b;deleted site/a ;"
	wantText(t, summarize(t, interrupt(t, structured).Stdout), want)
	wantText(t, summarize(t, seen()), want)
	if failures := interrupt(t, executing).Stderr; strings.Count(failures, "exit status 1") != 3 {
		t.Errorf("the failures of --exec are reported as %q", failures)
	}
	if files, err := os.ReadDir(dir); err != nil || len(files) != 1 {
		t.Errorf("a change was run as a command: %v, %v", files, err)
	}
}

func TestAWatchCanSkipThePresentAndFailsWithItsDaemon(t *testing.T) {
	t.Parallel()
	a := dt.Alone(t, "a")
	a.Put("old", "v")
	watch := a.Command("watch", "--changes-only").Start(t)
	wait.Until(t, "a change to be seen", func() bool {
		a.Put("new", "v")
		return watch.Stdout() != ""
	})
	a.Kill()
	if got := watch.Wait(); got.Status != 1 || !strings.HasPrefix(got.Stdout, "written    new") || !strings.Contains(got.Stderr, "lost the daemon") {
		t.Errorf("got %+v", got)
	}
}
