//go:build unix

package daemon_test

import (
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/agreed/agreed/internal/testkit/certtest"
	"github.com/agreed/agreed/internal/testkit/clitest"
	dt "github.com/agreed/agreed/internal/testkit/daemontest"
	"github.com/agreed/agreed/transport"
)

const secret = "s3cr3t"

func newKey() string { return transport.NewKey().Base64() }

// refused runs a daemon that is expected not to start.
func refused(t *testing.T, args ...string) clitest.Result {
	t.Helper()
	return clitest.Run(t, append([]string{"run", "--name", "a", "--http", clitest.FreeAddr(t)}, args...)...)
}

func leave(t *testing.T, d *dt.Daemon) {
	t.Helper()
	d.Send(syscall.SIGTERM)
	if status := d.Wait().Status; status != 0 {
		t.Errorf("%s left with status %d", d.Name, status)
	}
}

func wantNoSecret(t *testing.T, text string, secrets ...string) {
	t.Helper()
	if slices.ContainsFunc(secrets, func(s string) bool { return strings.Contains(text, s) }) {
		t.Errorf("a secret is shown in:\n%s", text)
	}
}

func TestAPortInUseGetsOneLine(t *testing.T) {
	t.Parallel()
	udp := clitest.FreeAddr(t)
	first := dt.Start(t, "first", "--udp", udp)
	_, port, _ := net.SplitHostPort(first.HTTP)
	dt.WantOneLine(t, refused(t, "--udp", clitest.FreeAddr(t), "--http", first.HTTP), 1, first.HTTP, "in use", "another --http")
	dt.WantOneLine(t, refused(t, "--udp", udp), 1, udp, "in use", "another --udp")
	dt.WantOneLine(t, refused(t, "--embedded-port", port), 1, port, "in use", "another --embedded-port")
}

func TestADataDirectoryThatCannotBeUsedGetsOneLineAndIsLeftAlone(t *testing.T) {
	t.Parallel()
	dir := filepath.Join(t.TempDir(), "new", "data")
	use := func(args ...string) clitest.Result {
		return refused(t, append([]string{"--udp", clitest.FreeAddr(t), "--data-dir", dir}, args...)...)
	}
	owner := dt.Alone(t, "owner", "--data-dir", dir)
	owner.Put("k", "kept")
	dt.WantOneLine(t, use("--name", "owner"), 1, dir, "has it open", "--data-dir")
	leave(t, owner)
	dt.WantOneLine(t, use("--name", "other"), 1, dir, `"owner"`, `"other"`, "--data-dir")
	dt.WantOneLine(t, use("--name", "owner", "--cluster", "shop"), 1, dir, `"shop"`, "--data-dir")
	dt.WantOneLine(t, use("--data-dir", dt.File(t, "")), 1, "not a directory", "--data-dir")
	owner.Again().Want("k", "kept")
	if info, err := os.Stat(dir); err != nil || info.Mode().Perm() != 0o700 {
		t.Errorf("the directory is %v (%v), want it private", info, err)
	}
}

func TestADamagedDataFileGetsOneLineAndIsNotOverwritten(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	path := filepath.Join(dir, "agreed.db")
	a := dt.Alone(t, "a", "--data-dir", dir)
	a.Put("k", strings.Repeat("precious ", 10000))
	leave(t, a)
	whole := dt.Read(t, path)
	for name, damaged := range map[string]string{
		"another file":  strings.Repeat("not a database\n", 5000),
		"cut short":     whole[:3*os.Getpagesize()],
		"pages zeroed":  whole[:2*os.Getpagesize()] + strings.Repeat("\x00", len(whole)-2*os.Getpagesize()),
		"value altered": strings.ReplaceAll(whole, "precious", "spurious"),
	} {
		dt.Rewrite(t, path, damaged)
		dt.WantOneLine(t, refused(t, "--udp", clitest.FreeAddr(t), "--data-dir", dir), 1, path, "damaged")
		if dt.Read(t, path) != damaged {
			t.Errorf("%s: the file was written to", name)
		}
	}
}

// With --check nothing listens, even if a guard were to fail.
func TestAnAddressOffLoopbackIsRefusedWithoutASecret(t *testing.T) {
	t.Parallel()
	dt.WantOneLine(t, refused(t, "--check", "--http", "0.0.0.0:7373"), 2, "needs a token", "--insecure-http")
	dt.WantOneLine(t, refused(t, "--check", "--udp", ":7001"), 2, "needs a key", "--insecure-udp")
	if got := refused(t, "--check", "--http", ":7373", "--insecure-http", "--udp", ":7001", "--insecure-udp"); got != (clitest.Result{}) {
		t.Errorf("with both waived: %+v", got)
	}
}

func TestWrongSettingsAreWrongUsageAndCreateNothing(t *testing.T) {
	t.Parallel()
	dir := filepath.Join(t.TempDir(), "data")
	for want, args := range map[string][]string{
		`line 3: unknown setting "colour"`: {"--config", dt.File(t, "\ufeffname: a\r\n\r\ncolour: red\r\n")},
		"line 2: key is not base64":        {"--key-file", dt.File(t, newKey()+"\n"+secret+"!")},
		"ol":                               {"--algorithm", "ol"},
		"bound":                            {"--algorithm", "fast"},
		"round":                            {"--round", "1ns"},
	} {
		dt.WantOneLine(t, refused(t, append(args, "--udp", clitest.FreeAddr(t), "--data-dir", dir)...), 2, want)
	}
	if _, err := os.Stat(dir); !os.IsNotExist(err) {
		t.Errorf("the data directory was made: %v", err)
	}
}

func TestConfigAndKeyFilesWorkAsPeopleSaveThem(t *testing.T) {
	t.Parallel()
	inUTF16 := func(ascii string) string { return "\xff\xfe" + strings.Join(strings.Split(ascii, ""), "\x00") + "\x00" }
	key, seed := newKey(), clitest.FreeAddr(t)
	a := dt.Start(t, "a", "--udp", seed, "--join", seed, "--cluster", "shop", "--key-file", dt.File(t, key))
	b := dt.Start(t, "b", "--config", dt.File(t, inUTF16(
		"\r\ncluster:  shop \r\n udp: "+clitest.FreeAddr(t)+"\r\n\r\njoin: "+seed+"\r\nkey-file: "+dt.File(t, "\ufeff\r\n  "+key+" \r\n\r\n"))))
	c := dt.Start(t, "c", "--config", dt.File(t,
		"\ufeff{\"cluster\": \"shop\",\r\n\t\"udp\": \""+clitest.FreeAddr(t)+`", "join": ["`+seed+`"], "key_file": "`+dt.File(t, inUTF16(key+"\r\n"))+`"}`))
	dt.AwaitGroup(t, a, b, c)
}

func TestATokenAndTLSGuardTheAPI(t *testing.T) {
	t.Parallel()
	old, renewed := certtest.New(t), certtest.New(t)
	key, token := newKey(), dt.File(t, "\ufeff"+secret+"\r\n")
	a := dt.Alone(t, "a", "--token-file", token, "--tls-cert", old.Cert, "--tls-key", old.Key, "--key-file", dt.File(t, key), "--log-level", "trace")

	dt.WantOneLine(t, a.Run("put", "k", "v", "--token", secret), 1, "serves TLS", "https://")
	dt.WantOneLine(t, a.Run("put", "k", "v", "--token", secret, "--tls-ca", renewed.CA), 1, "cannot trust", "--tls-ca")
	dt.WantOneLine(t, a.Run("put", "k", "v", "--tls-ca", old.CA), 1, "wants a token", "--token-file")
	dt.WantOneLine(t, a.Run("put", "k", "v", "--tls-ca", old.CA, "--token", secret+"x"), 1, "refused the token")
	if got := a.Output("list", "--json", "--tls-ca", old.CA, "--token-file", token); got != "[]\n" {
		t.Errorf("refused calls wrote %s", got)
	}

	dt.Rewrite(t, old.Cert, dt.Read(t, renewed.Cert))
	dt.Rewrite(t, old.Key, dt.Read(t, renewed.Key))
	reload(a)
	env := []string{"AGREED_ADDR=https://" + a.HTTP, "AGREED_TOKEN=" + secret, "AGREED_TLS_CA=" + renewed.CA}
	if got := (clitest.Command{Args: []string{"propose", "k", "v"}, Env: env}).Start(t).Wait(); got != (clitest.Result{Stdout: "v"}) {
		t.Errorf("with the renewed certificate: %+v", got)
	}
	leave(t, a)
	wantNoSecret(t, a.Stdout()+a.Stderr(), secret, key)
}
