//go:build unix

package release

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/micro"

	dt "github.com/agreed/agreed/internal/testkit/daemontest"
	"github.com/agreed/agreed/internal/testkit/natstest"
	"github.com/agreed/agreed/internal/testkit/wait"
)

// operations are sent in order. VERSION is the last one that came.
var operations = []struct{ name, body string }{
	{"propose", `{"key": "site/mode", "value": "eco", "ttl": "1h", "timeout": "1m"}`},
	{"propose", `{"key": "site/mode", "value_base64": "/wA="}`},
	{"put", `{"key": "site/mode", "value": "off", "version": "VERSION", "ttl": "2h", "timeout": "1m"}`},
	{"put", `{"key": "site/mode", "value": "no", "version": "1-0000000000000001"}`},
	{"put", `{"key": "site/bytes", "value_base64": "/wA="}`},
	{"put", `{"key": "site/mode", "no-such-field": ""}`},
	{"list", `{"prefix": "site/", "timeout": "1m"}`},
	{"list", `{"after": "site/bytes"}`},
	{"get", `{"key": "site/mode", "timeout": "1m"}`},
	{"delete", `{"key": "site/mode", "version": "VERSION", "timeout": "1m"}`},
	{"get", `{"key": "site/mode"}`},
	{"status", ``},
}

func TestNATSServiceGivesTheSameAnswers(t *testing.T) {
	t.Parallel()
	compare(t, func(t *testing.T, binary string) facts {
		url := natstest.Server(t, nil).ClientURL()
		conn := natstest.Connect(t, url)
		dt.StartBinary(t, binary, "a", "--cluster", "shop.eu", "--nats", url, "--peers", "a", "--nats-service", dt.SteadyRound)
		seen := facts{}
		for _, scope := range []string{"any", "node.a"} {
			observeOperations(t, seen, conn, "agreed-api.shop%2Eeu."+scope+".")
		}
		var info micro.Info
		if err := json.Unmarshal(ask(t, conn, "$SRV.INFO.agreed", "").Data, &info); err != nil {
			t.Fatal(err)
		}
		for _, endpoint := range info.Endpoints {
			seen["endpoint "+endpoint.Name] = endpoint.Subject + " in queue " + endpoint.QueueGroup
		}
		return seen
	})
}

func observeOperations(t *testing.T, seen facts, conn *nats.Conn, prefix string) {
	t.Helper()
	version := ""
	for i, op := range operations {
		answer := ask(t, conn, prefix+op.name, strings.ReplaceAll(op.body, "VERSION", version))
		name := fmt.Sprintf("request %02d, %s%s", i, prefix, op.name)
		seen.addJSON(t, name, string(answer.Data))
		for _, header := range []string{"Agreed-Node", micro.ErrorCodeHeader} {
			seen[name+" "+header] = answer.Header.Get(header)
		}
		if came := versionPattern.Find(answer.Data); came != nil {
			version = string(came)
		}
	}
}

// ask waits for a responder, since a daemon starts before the server has its subscriptions.
func ask(t *testing.T, conn *nats.Conn, subject, body string) (answer *nats.Msg) {
	t.Helper()
	wait.Until(t, "an answer on "+subject, func() bool {
		var err error
		answer, err = conn.Request(subject, []byte(body), dt.Patience)
		return err == nil
	})
	return answer
}
