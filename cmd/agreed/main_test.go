package main_test

import (
	"encoding/json"
	"regexp"
	"strings"
	"testing"

	"github.com/agreed/agreed/internal/testkit/clitest"
	"github.com/agreed/agreed/transport"
)

func TestMain(m *testing.M) { clitest.Main(m) }

func TestEveryCommandHasHelpWithAnExample(t *testing.T) {
	_, list, _ := strings.Cut(clitest.Run(t, "--help").Stdout, "Available Commands:")
	commands := regexp.MustCompile(`(?m)^  ([a-z]+) `).FindAllStringSubmatch(list, -1)
	if len(commands) < 4 {
		t.Fatalf("the help lists too few commands:%s", list)
	}
	for _, match := range commands {
		name := match[1]
		if name == "help" || name == "completion" { // cobra's own
			continue
		}
		r := clitest.Run(t, name, "--help")
		if _, example, _ := strings.Cut(r.Stdout, "Examples:"); r.Status != 0 || !strings.Contains(example, "agreed "+name) {
			t.Errorf("%s --help: status %d\n%s", name, r.Status, r.Stdout)
		}
	}
}

func TestKeygenPrintsANewKeyEachTime(t *testing.T) {
	text := strings.TrimSuffix(clitest.Run(t, "keygen").Stdout, "\n")
	var object struct{ Key string }
	if err := json.Unmarshal([]byte(clitest.Run(t, "keygen", "--json").Stdout), &object); err != nil {
		t.Fatal(err)
	}
	for _, key := range []string{text, object.Key} {
		if _, err := transport.ParseKey(key); err != nil || text == object.Key {
			t.Errorf("got %q and %q: %v", text, object.Key, err)
		}
	}
}

func TestVersionNamesTheWireVersion(t *testing.T) {
	for args, want := range map[string]string{
		"version":        `^agreed \S+, wire version 1, go`,
		"--version":      `^agreed \S+, wire version 1, go`,
		"version --json": `^{"version":".+","wire_version":1,"go":"go`,
	} {
		if r := clitest.Run(t, strings.Fields(args)...); r.Status != 0 || !regexp.MustCompile(want).MatchString(r.Stdout) {
			t.Errorf("%s: %+v", args, r)
		}
	}
}
