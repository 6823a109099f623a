package main_test

import (
	"bytes"
	"encoding/json"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/agreed/agreed/internal/testkit/clitest"
	"github.com/agreed/agreed/internal/testkit/natstest"
)

// unhurried makes a healthy run, which waits for no timer, safe on a loaded machine.
var unhurried = []string{"--round", "5s", "--wait", "1m"}

type onceReport struct {
	Value        string
	ValueBase64  []byte `json:"value_base64"`
	Rank         int64
	Proposer     string
	Rounds       int
	FailedLinks  []string `json:"failed_links"`
	Inputs       map[string]string
	InputsBase64 map[string][]byte `json:"inputs_base64"`
}

func startOnce(t *testing.T, args ...[]string) *clitest.Process {
	t.Helper()
	return clitest.Start(t, append([]string{"once"}, slices.Concat(args...)...)...)
}

func awaitReport(t *testing.T, p *clitest.Process) (report onceReport) {
	t.Helper()
	r := p.Wait()
	if err := json.Unmarshal([]byte(r.Stdout), &report); r.Status != 0 || err != nil {
		t.Fatalf("status %d, %v\n%s", r.Status, err, r.Stderr)
	}
	return report
}

// udpMesh returns, by name, the flags of each node of a full mesh. All share one list of peers.
func udpMesh(t *testing.T, names ...string) map[string][]string {
	t.Helper()
	flags := map[string][]string{}
	var peers []string
	for _, name := range names {
		addr := clitest.FreeAddr(t)
		flags[name] = []string{"--name", name, "--udp", addr}
		peers = append(peers, name+"="+addr)
	}
	for name := range flags {
		flags[name] = append(flags[name], "--peers", strings.Join(peers, ","))
	}
	return flags
}

func writeFile(t *testing.T, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "file")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestOnceAgreesWhenProcessesStartASecondApart(t *testing.T) {
	t.Parallel()
	mesh := udpMesh(t, "a", "b", "c")
	var processes []*clitest.Process
	for i, value := range []string{"green", "red", "blue"} {
		if i > 0 {
			time.Sleep(time.Second)
		}
		processes = append(processes, startOnce(t, mesh["abc"[i:i+1]], []string{"--value", value, "--round", "900ms", "--wait", "1m"}))
	}
	for _, p := range processes {
		if r := p.Wait(); r != (clitest.Result{Stdout: "red\n"}) {
			t.Errorf("got %+v", r)
		}
	}
}

func TestOnceOverNATSTakesAnyNameAndOneRound(t *testing.T) {
	t.Parallel()
	url := natstest.Server(t, nil).ClientURL()
	inputs := map[string]string{"web-1.example.com": "1", "web-1": "2", "Zürich 2": "5", "a*": "3", ">": "4"}
	peers := strings.Join(slices.Collect(maps.Keys(inputs)), ",")
	var processes []*clitest.Process
	for name, value := range inputs {
		processes = append(processes, startOnce(t, unhurried,
			[]string{"--name", name, "--nats", url, "--peers", peers, "--value", value, "--collect", "--json"}))
	}
	for _, p := range processes {
		r := awaitReport(t, p)
		if r.Value != "5" || r.Proposer != "Zürich 2" || r.Rounds != 1 || len(r.FailedLinks) > 0 || !maps.Equal(r.Inputs, inputs) {
			t.Errorf("got %+v", r)
		}
	}
}

// agreeThrough requires two processes to agree on the largest value over a bad link, which must not fail.
func agreeThrough(t *testing.T, fault linkFault) {
	t.Helper()
	value := make([]byte, 512<<10)
	_, _ = rand.NewChaCha8([32]byte{}).Read(value)
	a, b := clitest.FreeAddr(t), clitest.FreeAddr(t)
	relay := startRelay(t, a, b, fault)
	common := []string{"--json", "--round", "1s", "--wait", "1m", "--key-file", writeFile(t, clitest.Run(t, "keygen").Stdout)}
	for _, p := range []*clitest.Process{
		startOnce(t, common, []string{"--name", "a", "--udp", a, "--peers", "b=" + relay, "--rank", "1", "--value-file", writeFile(t, string(value))}),
		startOnce(t, common, []string{"--name", "b", "--udp", b, "--peers", "a=" + relay}),
	} {
		if r := awaitReport(t, p); !bytes.Equal(r.ValueBase64, value) || len(r.FailedLinks) > 0 {
			t.Errorf("decided %d bytes from %s\n%s", len(r.ValueBase64), r.Proposer, p.Stderr())
		}
	}
}

func TestOnceAgreesOnTheLargestValueThroughLoss(t *testing.T) {
	t.Parallel()
	seed := rand.Uint64()
	t.Log("seed", seed)
	var lost atomic.Int64
	agreeThrough(t, losing(0.2, seed, &lost))
	if lost.Load() < 50 {
		t.Errorf("only %d packets were lost", lost.Load())
	}
}

func TestOnceAgreesThroughNoiseAndReplays(t *testing.T) {
	t.Parallel()
	seed := byte(rand.Uint32())
	t.Log("seed", seed)
	agreeThrough(t, garbling(seed))
}

func TestOnceShutsOutAPeerWithAnotherKey(t *testing.T) {
	t.Parallel()
	mesh := udpMesh(t, "a", "b", "c")
	ours, theirs := writeFile(t, clitest.Run(t, "keygen").Stdout), writeFile(t, clitest.Run(t, "keygen").Stdout)
	common := []string{"--json", "--round", "1s", "--wait", "3s"}
	a := startOnce(t, common, mesh["a"], []string{"--value", "blue", "--key-file", ours})
	b := startOnce(t, common, mesh["b"], []string{"--value", "red", "--key-file", ours})
	startOnce(t, common, mesh["c"], []string{"--value", "yellow", "--rank", "9", "--key-file", theirs})
	for _, p := range []*clitest.Process{a, b} {
		r := awaitReport(t, p)
		if r.Value != "red" || !slices.Equal(r.FailedLinks, []string{"c"}) || !strings.Contains(p.Stderr(), "keys differ") {
			t.Errorf("got %+v\n%s", r, p.Stderr())
		}
	}
}

func TestOncePrintsTheDocumentedJSON(t *testing.T) {
	t.Parallel()
	for _, tc := range []struct{ flags, stdin, want string }{
		{"--value red", "", `{"value":"red","rank":0,"proposer":"a","rounds":1,"failed_links":[]}`},
		{"--rank -3 --collect", "", `{"value":"","rank":-3,"proposer":"a","rounds":1,"failed_links":[],"inputs":{"a":""}}`},
		{"--value - --collect", "\xff\n", `{"value_base64":"/wo=","rank":0,"proposer":"a","rounds":1,"failed_links":[],"inputs":{},"inputs_base64":{"a":"/wo="}}`},
	} {
		r := clitest.Command{
			Args: strings.Fields("once " + tc.flags), Stdin: tc.stdin,
			Env: []string{"AGREED_NAME=a", "AGREED_UDP=127.0.0.1:0", "AGREED_JSON=true"},
		}.Start(t).Wait()
		if r.Status != 0 || r.Stdout != tc.want+"\n" || !strings.Contains(r.Stderr, "decided alone") {
			t.Errorf("%s: %+v", tc.flags, r)
		}
	}
}

// abilene is the Abilene backbone of Internet2: eleven cities and fourteen links.
var abilene = [][2]string{
	{"Seattle", "Sunnyvale"}, {"Seattle", "Denver"}, {"Sunnyvale", "Los Angeles"}, {"Sunnyvale", "Denver"},
	{"Los Angeles", "Houston"}, {"Denver", "Kansas City"}, {"Kansas City", "Houston"}, {"Kansas City", "Indianapolis"},
	{"Houston", "Atlanta"}, {"Indianapolis", "Chicago"}, {"Indianapolis", "Atlanta"}, {"Chicago", "New York"},
	{"Atlanta", "Washington"}, {"New York", "Washington"},
}

// startAbilene starts a process for each city. Seattle, at the far west, has the greatest rank.
func startAbilene(t *testing.T, dead [2]string, flags ...string) map[string]*clitest.Process {
	t.Helper()
	addrs, peers := map[string]string{}, map[string][]string{}
	var cities []string
	for _, link := range abilene {
		for _, city := range link {
			if addrs[city] == "" {
				addrs[city], cities = clitest.FreeAddr(t), append(cities, city)
			}
		}
		one, other := addrs[link[0]], addrs[link[1]]
		if link == dead {
			one = startRelay(t, one, other, func([]byte) [][]byte { return nil })
			other = one
		}
		peers[link[0]] = append(peers[link[0]], link[1]+"="+other)
		peers[link[1]] = append(peers[link[1]], link[0]+"="+one)
	}
	processes := map[string]*clitest.Process{}
	for i, city := range cities {
		processes[city] = startOnce(t, flags, []string{
			"--name", city, "--udp", addrs[city], "--peers", strings.Join(peers[city], ","),
			"--value", "from " + city, "--rank", strconv.Itoa(-i), "--json",
		})
	}
	return processes
}

func TestOnceAgreesAcrossAbileneWithALinkDead(t *testing.T) {
	t.Parallel()
	dead := [2]string{"Denver", "Kansas City"}
	wantFailed := map[string][]string{dead[0]: {dead[1]}, dead[1]: {dead[0]}}
	runs := map[string]map[string]*clitest.Process{}
	for _, algorithm := range []string{"ol", "gap", "fast", "sm", "lm", "es"} {
		round := "2s"
		if algorithm == "ol" { // it alone takes a whole round for each
			round = "200ms"
		}
		runs[algorithm] = startAbilene(t, dead, "--algorithm", algorithm, "--bound", "10", "--round", round, "--wait", "4s")
	}
	for algorithm, processes := range runs {
		if len(processes) != 11 {
			t.Fatalf("%d processes run", len(processes))
		}
		for city, p := range processes {
			r := awaitReport(t, p)
			named := strings.Count(p.Stderr(), "link failed") == len(wantFailed[city])
			if r.Value != "from Seattle" || !slices.Equal(r.FailedLinks, wantFailed[city]) || !named {
				t.Errorf("%s at %s: %+v\n%s", algorithm, city, r, p.Stderr())
			}
		}
	}
}
