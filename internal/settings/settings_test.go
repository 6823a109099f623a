package settings_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/pflag"

	"github.com/agreed/agreed/internal/settings"
	"github.com/agreed/agreed/transport"
)

func TestVariablesFillOnlyTheFlagsLeftOut(t *testing.T) {
	t.Setenv("AGREED_NAME", "from the variable")
	t.Setenv("AGREED_KEY_FILE", "keys")
	t.Setenv("AGREED_PEERS", "b,c")
	t.Setenv("AGREED_ROUND", "")
	var f settings.LinkFlags
	flags := pflag.NewFlagSet("", pflag.ContinueOnError)
	f.Register(flags)
	if err := errors.Join(flags.Parse([]string{"--name", "a"}), settings.ApplyEnv(flags)); err != nil {
		t.Fatal(err)
	}
	if got := fmt.Sprintln(f.Name, f.KeyFile, f.Peers, f.Round); got != "a keys [b c] 200ms\n" {
		t.Errorf("got %s", got)
	}
	t.Setenv("AGREED_BOUND", "many")
	if err := settings.ApplyEnv(flags); !settings.IsUsage(err) || !strings.HasPrefix(err.Error(), "AGREED_BOUND: ") {
		t.Errorf("got %v", err)
	}
}

func TestPeersAreReadAsPeopleWriteThem(t *testing.T) {
	got, err := settings.ParsePeers([]string{" b = Db_1.example.com:1", "", "x=y=[fe80::1%eth0]:2", "b=db_1.example.com.:1"}, true)
	want := []transport.Peer{{Name: "b", Addr: "Db_1.example.com:1"}, {Name: "x=y", Addr: "[fe80::1%eth0]:2"}}
	if err != nil || !slices.Equal(got, want) {
		t.Errorf("over UDP: %v, %v", got, err)
	}
	got, err = settings.ParsePeers([]string{"Zürich 2", " role=db", "Zürich 2"}, false)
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
		_, err := settings.ParsePeers(strings.Split(list, ","), true)
		if !settings.IsUsage(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v, want %q", list, err, want)
		}
	}
}
