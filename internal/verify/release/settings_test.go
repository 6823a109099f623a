//go:build unix

package release

import (
	"fmt"
	"strconv"
	"strings"
	"testing"

	"github.com/agreed/agreed/internal/testkit/certtest"
	"github.com/agreed/agreed/internal/testkit/clitest"
	dt "github.com/agreed/agreed/internal/testkit/daemontest"
)

// wrong is too long for a name, and is no address, file, number or token. A
// command shows that it reads a setting by refusing this.
var wrong = strings.Repeat("wrong value ", 30) + "%"

func TestVariablesAreStillRead(t *testing.T) {
	t.Parallel()
	released, _ := binaries(t)
	// With these flags each command ends at once, and calls nobody.
	quiet := map[string]map[string]string{
		"run":    {"check": "true"},
		"once":   {"udp": "127.0.0.1:0", "value": "x", "wait": "1ms"},
		"status": {"addr": clitest.FreeAddr(t), "timeout": "1ns"},
	}
	compare(t, func(t *testing.T, binary string) facts {
		seen := facts{}
		for name, flags := range quiet {
			c, _ := readHelp(t, released, name)
			seen[name] = statusWithWrong(t, binary, name, flags, "help")
			if seen[name] == "2" {
				t.Fatalf("%s refuses %v, so no variable could be seen to be read", c, flags)
			}
			for _, f := range c.flags {
				if f.name != "check" { // without it, a daemon might start
					seen[name+" with a wrong "+variable(f.name)] = statusWithWrong(t, binary, name, flags, f.name)
				}
			}
		}
		return seen
	})
}

// variable is not settings.EnvName, since a change to that must be noticed.
func variable(flag string) string {
	return "AGREED_" + strings.ToUpper(strings.ReplaceAll(flag, "-", "_"))
}

// statusWithWrong returns a command's exit status when one setting is wrong, and is given as a variable.
func statusWithWrong(t *testing.T, binary, name string, flags map[string]string, setting string) string {
	t.Helper()
	c := clitest.Command{Binary: binary, Args: []string{name}, Env: []string{variable(setting) + "=" + wrong}}
	for flag, value := range flags {
		if flag != setting {
			c.Args = append(c.Args, "--"+flag+"="+value)
		}
	}
	return strconv.Itoa(c.Start(t).Wait().Status)
}

func TestConfigFileKeepsItsSettings(t *testing.T) {
	t.Parallel()
	released, _ := binaries(t)
	daemon, _ := readHelp(t, released, "run")
	right := rightSettings(t, released)
	compare(t, func(t *testing.T, binary string) facts {
		seen := facts{}
		check := func(text string) string {
			return strconv.Itoa(run(t, binary, "run", "--check", "--config", dt.File(t, text)).Status)
		}
		for _, f := range daemon.flags {
			if f.name == "config" || f.name == "check" || f.name == "help" {
				continue
			}
			text := f.name + ": " + right[f.name]
			if status := check(text); status != "0" {
				t.Errorf("%s exits %s on the file %q", binary, status, text)
			}
			seen["a wrong "+f.name] = check(fmt.Sprintf("{%q: %q}", strings.ReplaceAll(f.name, "-", "_"), wrong))
		}
		return seen
	})
}

// rightSettings has values for the settings that cannot be left empty.
func rightSettings(t *testing.T, binary string) map[string]string {
	t.Helper()
	key := run(t, binary, "keygen").Stdout
	pair := certtest.New(t)
	return map[string]string{
		"name": "a", "data-dir": t.TempDir(), "key-file": dt.File(t, key), "token": key, "token-file": dt.File(t, key),
		"tls-cert": pair.Cert + "\ntls-key: " + pair.Key, "tls-key": pair.Key + "\ntls-cert: " + pair.Cert,
	}
}
