package cli_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/agreed/agreed/internal/cli"
	"github.com/agreed/agreed/transport"
)

func TestEveryFailureIsOneLineAndItsStatus(t *testing.T) {
	for _, tc := range []struct {
		args   string
		run    func() error
		status int
		line   string
	}{
		{"do", func() error { return nil }, 0, ""},
		{"do", func() error { return errors.Join(errors.New("a"), errors.New("\x1b[2Jb")) }, 1, "app: a \\x1b[2Jb\n"},
		{"do", func() error { return fmt.Errorf("x: %w", cli.Usagef("bad")) }, 2, "app: x: bad\n"},
		{"do", func() error { panic("oops") }, 1, "app: internal error: oops; please report it, with the command that you ran\n"},
		{"do --nope", nil, 2, "app: unknown flag: --nope; see 'app do --help'\n"},
		{"do extra", nil, 2, "app: unknown command \"extra\" for \"app do\"; see 'app do --help'\n"},
		{"undo", nil, 2, "app: unknown command \"undo\" for \"app\"; did you mean 'do'? See 'app --help'\n"},
	} {
		var stderr bytes.Buffer
		root := &cobra.Command{Use: "app"}
		root.AddCommand(&cobra.Command{Use: "do", Args: cobra.NoArgs, RunE: func(*cobra.Command, []string) error { return tc.run() }})
		root.SetArgs(strings.Fields(tc.args))
		root.SetErr(&stderr)
		if status := cli.Execute(t.Context(), root); status != tc.status || stderr.String() != tc.line {
			t.Errorf("%s: status %d and %q, want %d and %q", tc.args, status, &stderr, tc.status, tc.line)
		}
	}
}

func TestVariablesFillOnlyTheFlagsLeftOut(t *testing.T) {
	t.Setenv("AGREED_NAME", "from the variable")
	t.Setenv("AGREED_KEY_FILE", "keys")
	t.Setenv("AGREED_PEERS", "b,c")
	t.Setenv("AGREED_ROUND", "")
	var f cli.LinkFlags
	flags := pflag.NewFlagSet("", pflag.ContinueOnError)
	f.Register(flags)
	if err := errors.Join(flags.Parse([]string{"--name", "a"}), cli.ApplyEnv(flags)); err != nil {
		t.Fatal(err)
	}
	if got := fmt.Sprintln(f.Name, f.KeyFile, f.Peers, f.Round); got != "a keys [b c] 200ms\n" {
		t.Errorf("got %s", got)
	}
	t.Setenv("AGREED_BOUND", "many")
	if err := cli.ApplyEnv(flags); cli.ExitStatus(err) != cli.ExitUsage || !strings.HasPrefix(err.Error(), "AGREED_BOUND: ") {
		t.Errorf("got %v", err)
	}
}

func TestJSONIsSafeOnATerminalAndLosesNothing(t *testing.T) {
	const text = "<ü>\x1b\x7f\u009b\u202e"
	var out bytes.Buffer
	var back string
	if err := errors.Join(cli.PrintJSON(&out, text), json.Unmarshal(out.Bytes(), &back)); err != nil {
		t.Fatal(err)
	}
	if want := `"<ü>\u001b\u007f\u009b\u202e"` + "\n"; out.String() != want || back != text {
		t.Errorf("got %q, which reads as %q", &out, back)
	}
}

func TestPeersAreReadAsPeopleWriteThem(t *testing.T) {
	got, err := cli.ParsePeers([]string{" b = Db_1.example.com:1", "", "x=y=[fe80::1%eth0]:2", "b=db_1.example.com.:1"}, true)
	want := []transport.Peer{{Name: "b", Addr: "Db_1.example.com:1"}, {Name: "x=y", Addr: "[fe80::1%eth0]:2"}}
	if err != nil || !slices.Equal(got, want) {
		t.Errorf("over UDP: %v, %v", got, err)
	}
	got, err = cli.ParsePeers([]string{"Zürich 2", " role=db", "Zürich 2"}, false)
	if want := []transport.Peer{{Name: "Zürich 2"}, {Name: "role=db"}}; err != nil || !slices.Equal(got, want) {
		t.Errorf("over NATS: %v, %v", got, err)
	}
}

func TestBadPeersAreNamed(t *testing.T) {
	for list, want := range map[string]string{
		"b":                 "NAME=HOST:PORT",
		"=h:1":              "name is empty",
		"b=h":               "is not HOST:PORT",
		"b=::1:7":           "is not HOST:PORT",
		"b=:1":              "has no host",
		"b=h:0":             "port 0",
		"b=h:65536":         "no valid port",
		"b=127.0.0.256:1":   "neither an IP address nor a host name",
		"b=two words:1":     "neither an IP address nor a host name",
		"b=h:1,c=h:2,b=h:3": "two addresses",
	} {
		_, err := cli.ParsePeers(strings.Split(list, ","), true)
		if cli.ExitStatus(err) != cli.ExitUsage || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v, want %q", list, err, want)
		}
	}
}
