package config_test

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/hashicorp/go-hclog"
	"github.com/spf13/pflag"

	"github.com/agreed/agreed/internal/daemon/config"
	"github.com/agreed/agreed/internal/settings"
	"github.com/agreed/agreed/transport"
)

const secret = "s3cr3t"

func save(t *testing.T, path, text string) string {
	t.Helper()
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func saveNew(t *testing.T, text string) string {
	t.Helper()
	return save(t, filepath.Join(t.TempDir(), "agreed.yaml"), text)
}

func source(t *testing.T, args ...string) *config.Source {
	t.Helper()
	flags := pflag.NewFlagSet("run", pflag.ContinueOnError)
	src := config.NewSource(flags)
	if err := flags.Parse(args); err != nil {
		t.Fatal(err)
	}
	return src
}

func load(t *testing.T, src *config.Source) config.Config {
	t.Helper()
	cfg, err := src.Load()
	if err != nil {
		t.Fatal(err)
	}
	return cfg
}

func wantRefusal(t *testing.T, err error, want string) {
	t.Helper()
	if !settings.IsUsage(err) || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), secret) {
		t.Errorf("got %v, want wrong usage with %q and no secret", err, want)
	}
}

func TestDefaultsAreSafe(t *testing.T) {
	s := load(t, source(t)).Settings
	if s.HTTP != "127.0.0.1:7373" || s.ExposesHTTP() || s.ExposesUDP() || s.NATSService || !s.Embedded() {
		t.Errorf("the defaults are %+v", s)
	}
}

func TestFlagsBeatTheEnvironmentWhichBeatsTheFile(t *testing.T) {
	t.Setenv("AGREED_CONFIG", saveNew(t, "name: file\ncluster: file\nround: 3s\nnats: [file:1]\npeers: [file]\n"))
	t.Setenv("AGREED_NAME", "env")
	t.Setenv("AGREED_CLUSTER", "env")
	t.Setenv("AGREED_NATS", "env:1,env:2")
	cfg := load(t, source(t, "--name", "flag", "--peers", "flag"))
	if l := cfg.Links; l.Name != "flag" || l.Cluster != "env" || l.Round != 3*time.Second || len(l.Peers) != 1 || l.Peers[0].Name != "flag" {
		t.Errorf("got %+v", l)
	}
	if got := cfg.Settings.Link.NATS.URLs; !slices.Equal(got, []string{"env:1", "env:2"}) {
		t.Errorf("the servers are %q", got)
	}
}

// Load opens no socket, so these addresses are only judged.
func TestAnAddressOffLoopbackNeedsASecretOrAWaiver(t *testing.T) {
	keys := saveNew(t, transport.NewKey().Base64())
	for _, addr := range []string{":1", "0.0.0.0:1", "[::]:1", "192.0.2.1:1", "[::ffff:192.0.2.1]:1", "localhost.example:1", "127.0.0.1.example:1"} {
		_, err := source(t, "--http", addr, "--insecure-udp", "--key-file", keys).Load()
		wantRefusal(t, err, "needs a token")
		_, err = source(t, "--udp", addr, "--insecure-http", "--token", secret).Load()
		wantRefusal(t, err, "needs a key")
		load(t, source(t, "--http", addr, "--token", secret, "--udp", addr, "--key-file", keys))
		load(t, source(t, "--http", addr, "--insecure-http", "--udp", addr, "--insecure-udp"))
	}
	for _, addr := range []string{"127.0.0.1:1", "127.8.9.1:1", "[::1]:1", "[::ffff:127.0.0.1]:1", "LocalHost:1"} {
		load(t, source(t, "--http", addr, "--udp", addr))
	}
}

func TestSettingsThatCannotWorkAreRefused(t *testing.T) {
	const udp = "127.0.0.1:1"
	for want, args := range map[string][]string{
		"--join needs --udp":         {"--join", udp},
		"--peers and --join":         {"--udp", udp, "--join", udp, "--peers", "b=" + udp},
		"--join: address":            {"--udp", udp, "--join", "b"},
		"add --udp":                  {"--peers", "b=" + udp},
		"--nats-service needs NATS":  {"--udp", udp, "--nats-service"},
		"--nats-token needs a serve": {"--nats-token", secret},
		"--embedded-port is for":     {"--udp", udp, "--embedded-port", "1"},
		"--embedded-port is 65536":   {"--embedded-port", "65536"},
		"--tombstone-ttl is 0s":      {"--tombstone-ttl", "0"},
		"--expect: the number":       {"--expect", "-1"},
		"from 0 to 4096":             {"--expect", "4097"},
		"--min-members: the least":   {"--min-members", "4097"},
		"--forget-after is 0s":       {"--forget-after", "0"},
		"--forget-after is -1h":      {"--forget-after", "-1h"},
		"--forget-after is 500000h":  {"--forget-after", "500000h"},
		"--http: address":            {"--http", "7373"},
		"without scheme or port":     {"--http-host", "a.example:7373"},
		"holds no token":             {"--token-file", saveNew(t, " \r\n")},
		"one word":                   {"--token-file", saveNew(t, secret+"\n"+secret)},
		"names no file":              {"--token-file", secret},
		"keep one":                   {"--token", secret, "--token-file", "token"},
		"go together":                {"--tls-cert", "cert.pem"},
		"PEM form":                   {"--tls-cert", saveNew(t, secret), "--tls-key", saveNew(t, secret)},
		"--data-dir is empty":        {"--data-dir", ""},
		"all zeros":                  {"--key-file", saveNew(t, transport.Key{}.Base64())},
		"no level":                   {"--log-level", "loud"},
		"--config: open":             {"--config", filepath.Join(t.TempDir(), "absent")},
	} {
		_, err := source(t, args...).Load()
		wantRefusal(t, err, want)
	}
}

func TestReloadTakesKeysPeersAndLevelAndNamesTheRest(t *testing.T) {
	key := transport.NewKey()
	keys, token := saveNew(t, transport.NewKey().Base64()), saveNew(t, "first")
	common := "udp: 127.0.0.1:1\ntoken-file: " + token + "\n"
	path := saveNew(t, common+"name: a\npeers: b=127.0.0.1:2\nkey-file: "+keys)
	src := source(t, "--config", path)
	running := load(t, src)

	save(t, keys, key.Base64())
	save(t, token, "second")
	save(t, path, common+"name: z\nround: 1s\njoin: 127.0.0.1:3\nlog-level: debug\nkey-file: "+keys)
	cfg, ignored, err := src.Reload(running)
	if err != nil {
		t.Fatal(err)
	}
	if !slices.Equal(cfg.Links.Keys, []transport.Key{key}) || len(cfg.Links.Peers) != 0 || len(cfg.Join) != 1 || cfg.LogLevel != hclog.Debug {
		t.Errorf("not reloaded: %+v", cfg)
	}
	if cfg.Links.Name != "a" || cfg.Token != "first" || !slices.Equal(ignored, []string{"name", "round", "token-file"}) {
		t.Errorf("name %q, token %q, ignored %q", cfg.Links.Name, cfg.Token, ignored)
	}

	save(t, path, common)
	_, _, err = src.Reload(cfg)
	wantRefusal(t, err, "--key-file is gone")
}

func TestTheSettingsOfMembersMayExceedThePeersAndNeedARestart(t *testing.T) {
	path := saveNew(t, "peers: b\nexpect: 5\nmin_members: 3\nforget-after: 48h")
	src := source(t, "--config", path)
	running := load(t, src)
	if s := running.Settings; s.Expect != 5 || s.MinMembers != 3 || s.ForgetAfter != 48*time.Hour {
		t.Errorf("got %+v", s)
	}
	save(t, path, "peers: b")
	cfg, ignored, err := src.Reload(running)
	if err != nil || cfg.Settings.MinMembers != 3 || !slices.Equal(ignored, []string{"expect", "forget-after", "min-members"}) {
		t.Errorf("got %+v, ignored %q, %v", cfg.Settings, ignored, err)
	}

	save(t, path, "expect:")
	_, err = src.Load()
	wantRefusal(t, err, "line 1: expect is empty")
	save(t, path, "expect: 3\nmin-members: -2")
	_, err = src.Load()
	wantRefusal(t, err, "line 2: --min-members")
	t.Setenv("AGREED_MIN_MEMBERS", "2")
	if got := load(t, src).Settings.MinMembers; got != 2 {
		t.Errorf("the variable gave %d", got)
	}
}
