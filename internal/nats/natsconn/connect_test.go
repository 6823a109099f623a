package natsconn_test

import (
	"errors"
	"net"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/hashicorp/go-hclog"
	"github.com/nats-io/jwt/v2"
	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nkeys"

	"github.com/agreed/agreed/internal/nats/natsconn"
	"github.com/agreed/agreed/internal/testkit/certtest"
	"github.com/agreed/agreed/internal/testkit/clitest"
	"github.com/agreed/agreed/internal/testkit/natstest"
	"github.com/agreed/agreed/internal/testkit/wait"
)

const secret = "s3cr3t"

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// saveUntidily saves text as Notepad would, after a careless paste.
func saveUntidily(t *testing.T, text []byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "secret")
	if err := os.WriteFile(path, []byte("\ufeff "+strings.ReplaceAll(string(text), "\n", " \r\n")), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// operator returns a server's options, and credentials that it takes and refuses.
func operator(t *testing.T) (options *server.Options, good, bad string) {
	t.Helper()
	root, account := must(nkeys.CreateOperator()), must(nkeys.CreateAccount())
	resolver := &server.MemAccResolver{}
	if err := resolver.Store(must(account.PublicKey()), must(jwt.NewAccountClaims(must(account.PublicKey())).Encode(root))); err != nil {
		t.Fatal(err)
	}
	credentials := func(issuer nkeys.KeyPair) string {
		user := must(nkeys.CreateUser())
		claims := must(jwt.NewUserClaims(must(user.PublicKey())).Encode(issuer))
		return saveUntidily(t, must(jwt.FormatUserConfig(claims, must(user.Seed()))))
	}
	options = &server.Options{TrustedKeys: []string{must(root.PublicKey())}, AccountResolver: resolver}
	return options, credentials(account), credentials(must(nkeys.CreateAccount()))
}

func TestEachWayToSignIn(t *testing.T) {
	type options = natsconn.Options
	user, stranger := must(nkeys.CreateUser()), must(nkeys.CreateUser())
	operated, goodCreds, badCreds := operator(t)
	ours, theirs := certtest.New(t), certtest.New(t)
	mutual := options{CAFile: ours.CA, CertFile: ours.Cert, KeyFile: ours.Key}
	secure := func() *server.Options {
		return &server.Options{TLSConfig: ours.MutualTLS(t), TLSVerify: true, TLSTimeout: 20}
	}
	for name, c := range map[string]struct {
		server    *server.Options
		good, bad options
		advice    string
	}{
		"token":          {&server.Options{Authorization: secret}, options{Token: secret}, options{Token: secret + "x"}, "check --nats-token"},
		"no credentials": {&server.Options{Authorization: secret}, options{Token: secret}, options{}, "give --nats-creds"},
		"password": {
			&server.Options{Username: "u", Password: secret},
			options{User: "u", Password: secret}, options{User: "u", Password: secret + "x"}, "check --nats-user",
		},
		"nkey": {
			&server.Options{Nkeys: []*server.NkeyUser{{Nkey: must(user.PublicKey())}}},
			options{NKeyFile: saveUntidily(t, must(user.Seed()))}, options{NKeyFile: saveUntidily(t, must(stranger.Seed()))}, "check --nats-nkey",
		},
		"credentials file":   {operated, options{CredsFile: goodCreds}, options{CredsFile: badCreds}, "check --nats-creds"},
		"private authority":  {secure(), mutual, options{CAFile: theirs.CA, CertFile: ours.Cert, KeyFile: ours.Key}, "as --nats-ca"},
		"client certificate": {secure(), mutual, options{CAFile: ours.CA}, "check --nats-cert"},
		"server without TLS": {nil, options{}, options{CAFile: ours.CA}, "turn on TLS"},
	} {
		t.Run(name, func(t *testing.T) {
			urls := []string{natstest.Server(t, c.server).Addr().String()}
			c.good.URLs, c.bad.URLs = urls, urls
			conn, err := natsconn.Connect(c.good, "test", nil)
			if err != nil {
				t.Fatal(err)
			}
			conn.Close()
			conn, err = natsconn.ConnectOrRetry(c.bad, "test", nil)
			if err == nil {
				conn.Close()
				t.Fatal("a refusal is no error")
			}
			if !strings.Contains(err.Error(), c.advice) || strings.Contains(err.Error(), secret) {
				t.Errorf("got %q, want %q and no secret", err, c.advice)
			}
		})
	}
}

func TestBadOptionsAreNamedWithoutTheirSecrets(t *testing.T) {
	addr := clitest.FreeAddr(t)
	seed := string(must(must(nkeys.CreateUser()).Seed()))
	for want, o := range map[string]natsconn.Options{
		"URL 1 of --nats is not like":   {URLs: []string{"nats://u:" + secret + "%zz@" + addr}},
		"URL 2 of --nats is not like":   {URLs: []string{addr, "nats://" + secret + "/x@" + addr}},
		"starts with http://":           {URLs: []string{"http://" + secret + "@" + addr}},
		"port that is not":              {URLs: []string{"127.0.0.1:70000"}},
		"mixes WebSocket":               {URLs: []string{"ws://" + addr, addr}},
		"--nats-token and --nats-user":  {URLs: []string{addr}, Token: secret, User: "u"},
		"needs --nats-user":             {URLs: []string{addr}, Password: secret},
		"go together":                   {URLs: []string{addr}, CertFile: "cert.pem"},
		"--nats-ca: failed to parse":    {URLs: []string{addr}, CAFile: saveUntidily(t, []byte(secret))},
		"for a bare seed use":           {URLs: []string{addr}, CredsFile: saveUntidily(t, []byte(seed))},
		"holds no user seed":            {URLs: []string{addr}, NKeyFile: saveUntidily(t, []byte(secret))},
		"where the path of a file":      {URLs: []string{addr}, NKeyFile: seed},
		"no server is given; add --nat": {},
	} {
		_, err := natsconn.Connect(o, "test", nil)
		if !errors.Is(err, natsconn.ErrOptions) || !strings.Contains(err.Error(), want) ||
			strings.Contains(err.Error(), secret) || strings.Contains(err.Error(), seed) {
			t.Errorf("got %v, want %q and no secret", err, want)
		}
	}
}

func TestAnAbsentServerIsAnErrorUnlessAnotherAnswers(t *testing.T) {
	absent := clitest.FreeAddr(t)
	o := natsconn.Options{URLs: []string{"nats://u:" + secret + "@" + absent}}
	_, err := natsconn.Connect(o, "test", nil)
	if want := "cannot connect to NATS at nats://" + absent + ": no server answers; start one, or check --nats"; err == nil || err.Error() != want {
		t.Errorf("got %v, want %s", err, want)
	}
	o.URLs = append(o.URLs, natstest.Server(t, nil).ClientURL())
	must(natsconn.Connect(o, "test", nil)).Close()
}

type logBuffer struct {
	mu   sync.Mutex
	text string
}

func (b *logBuffer) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.text += string(p)
	return len(p), nil
}

func (b *logBuffer) count(text string) int {
	b.mu.Lock()
	defer b.mu.Unlock()
	return strings.Count(b.text, text)
}

func TestAConnectionOutlastsAnAbsentAndARefusingServer(t *testing.T) {
	addr := clitest.FreeAddr(t)
	port := must(net.ResolveTCPAddr("tcp", addr)).Port
	var log logBuffer
	o := natsconn.Options{URLs: []string{"nats://" + secret + "@" + addr}}
	conn := must(natsconn.ConnectOrRetry(o, "test", hclog.New(&hclog.LoggerOptions{Output: &log})))
	defer conn.Close()
	wait.Until(t, "a warning", func() bool { return log.count("cannot connect") > 0 })

	first := natstest.Server(t, &server.Options{Port: port, Authorization: secret})
	wait.Until(t, "the first connection", func() bool { return log.count("connected to NATS") == 1 })
	first.Close()

	// The library's default is to give up for good at the second refusal.
	refusing := natstest.Server(t, &server.Options{Port: port, Authorization: "another"})
	wait.Until(t, "four refusals", func() bool { return must(refusing.Varz(nil)).TotalConnections > 4 })
	refusing.Close()

	natstest.Server(t, &server.Options{Port: port, Authorization: secret})
	wait.Until(t, "the last connection", func() bool { return log.count("connected to NATS") == 2 })
	if n := log.count("wants other credentials"); n == 0 || n > 3 || log.count(secret) > 0 {
		t.Errorf("want the refusals logged without a flood or the secret, got:\n%s", log.text)
	}
}
