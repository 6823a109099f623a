package daemon

import (
	"net/netip"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/agreed/agreed/internal/base/safetext"
	"github.com/agreed/agreed/internal/daemon/config"
	"github.com/agreed/agreed/internal/settings"
	"github.com/agreed/agreed/internal/testkit/clitest"
)

func TestAQuotedWordReachesTheProgramWhole(t *testing.T) {
	if _, err := exec.LookPath("bash"); err != nil {
		t.Skip("there is no bash")
	}
	for _, text := range []string{"nats://127.0.0.1:1", "two words", "it's", "$(echo x)`echo y`;*", "é\x1b[2J\n'\\", ""} {
		word := shellQuote(text)
		got, err := exec.Command("bash", "-c", "printf '<%s>' "+word).Output()
		if err != nil || string(got) != "<"+text+">" || strings.ContainsFunc(word, safetext.Unsafe) {
			t.Errorf("%q is quoted as %q, and arrives as %q (%v)", text, word, got, err)
		}
	}
}

func TestAWaivedGuardIsWarnedOf(t *testing.T) {
	open := config.Settings{DataDir: "data", HTTP: ":1", Link: settings.LinkFlags{UDP: ":1"}}
	closed := config.Settings{DataDir: "data", HTTP: "127.0.0.1:1", Link: settings.LinkFlags{UDP: "127.0.0.1:1"}}
	for _, c := range []struct {
		cfg  config.Config
		want []string
	}{
		{config.Config{Settings: closed}, nil},
		{config.Config{Settings: open}, []string{"--key-file", "--token-file"}},
		{config.Config{Settings: open, Token: "t"}, []string{"--key-file", "--tls-key"}},
	} {
		if got := warnings(c.cfg); !slices.EqualFunc(got, c.want, strings.HasSuffix) {
			t.Errorf("got %q, want advice on %q", got, c.want)
		}
	}
}

func TestTheEmbeddedServerTakesAnotherPortIfItsPreferredOneIsTaken(t *testing.T) {
	preferred := netip.MustParseAddrPort(clitest.FreeAddr(t))
	for _, free := range []bool{true, false} {
		embedded, err := startEmbedded(0, int(preferred.Port()))
		if err != nil {
			t.Fatal(err)
		}
		defer embedded.Close()
		if got := netip.MustParseAddrPort(embedded.Addr().String()); !got.Addr().IsLoopback() || (got == preferred) != free {
			t.Errorf("with %v free: %v, it listens at %v", preferred, free, got)
		}
	}
}
