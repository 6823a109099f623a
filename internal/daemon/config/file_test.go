package config_test

import (
	"encoding/binary"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"unicode/utf16"
)

const plainFile = `name: né😀
cluster: 1.10
udp: 127.0.0.1:7001
peers:
  - b=127.0.0.1:7002
  - c=[::1]:7003
round: 1s
priority: -3
log-json: true
`

func inUTF16(text string, order binary.AppendByteOrder) string {
	var raw []byte
	for _, unit := range utf16.Encode([]rune("\ufeff" + text)) {
		raw = order.AppendUint16(raw, unit)
	}
	return string(raw)
}

func TestAFileMeansTheSameHoweverItIsSaved(t *testing.T) {
	const asJSON = "{\n\t\"name\":\"n\\u00e9\\ud83d\\ude00\", \"cluster\": 1.10, \"udp\": \"127.0.0.1:7001\", \"round\": \"1s\",\n" +
		`"peers": {"b": "127.0.0.1:7002", "c": "[::1]:7003"}, "priority": -3, "log_json": true, "bound": null}`
	peers := "\n  - b=127.0.0.1:7002\n  - c=[::1]:7003"
	crlf := strings.ReplaceAll(plainFile, "\n", "\r\n")
	want := load(t, source(t, "--name=né😀", "--cluster=1.10", "--udp=127.0.0.1:7001",
		"--peers=b=127.0.0.1:7002,c=[::1]:7003", "--round=1s", "--priority=-3", "--log-json"))
	for name, text := range map[string]string{
		"plain":            plainFile,
		"byte-order mark":  "\ufeff" + plainFile,
		"CRLF":             crlf,
		"UTF-16 LE":        inUTF16(crlf, binary.LittleEndian),
		"UTF-16 BE":        inUTF16(plainFile, binary.BigEndian),
		"blank lines":      "\n\n" + strings.ReplaceAll(plainFile, "\n", "\n \n\n"),
		"trailing spaces":  strings.ReplaceAll(plainFile, "\n", " \t\n"),
		"spaces at colons": strings.ReplaceAll(plainFile, ": ", "  :   "),
		"first indented":   "  " + plainFile,
		"one indented":     strings.Replace(plainFile, "round", " round", 1),
		"tabs":             strings.ReplaceAll(plainFile, "  ", "\t"),
		"no-break spaces":  strings.ReplaceAll(plainFile, " ", "\u00a0"),
		"comments":         "# a\n---\n" + strings.ReplaceAll(plainFile, "\n", " # b\n") + "---\n",
		"other spellings":  strings.Replace(plainFile, "log-json: true", "LOG_JSON: Yes\nbound:", 1),
		"peers in a line":  strings.Replace(plainFile, peers, " b=127.0.0.1:7002 , c=[::1]:7003,", 1),
		"peers by name":    strings.Replace(plainFile, peers, "\n  b: 127.0.0.1:7002\n  c: '[::1]:7003'", 1),
		"JSON":             asJSON,
		"JSON in UTF-16":   inUTF16(asJSON, binary.LittleEndian),
	} {
		got, err := source(t, "--config", saveNew(t, text)).Load()
		if got.Settings.File = ""; err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %+v, %v\nwant %+v", name, got, err, want)
		}
	}
}

func TestAFileWithNoSettingsGivesTheDefaults(t *testing.T) {
	want := load(t, source(t))
	for _, text := range []string{"", "\n", "# nothing yet\n", "---\n", "{}", "null"} {
		got := load(t, source(t, "--config", saveNew(t, text)))
		if got.Settings.File = ""; !reflect.DeepEqual(got, want) {
			t.Errorf("%q gives %+v", text, got)
		}
	}
}

func TestAFileKeepsItsValuesAsWritten(t *testing.T) {
	path := saveNew(t, "name: no\ncluster: 007\ndata-dir: state\nnats: [a:1, b:2]\npeers: ['x,y', z]\n")
	cfg := load(t, source(t, "--config", path))
	s := cfg.Settings
	if s.Link.Name != "no" || s.Link.Cluster != "007" || !slices.Equal(s.Link.Peers, []string{"x,y", "z"}) || !slices.Equal(s.Link.NATS.URLs, []string{"a:1", "b:2"}) {
		t.Errorf("got %+v", s.Link)
	}
	if want := filepath.Join(filepath.Dir(path), "state"); s.DataDir != want {
		t.Errorf("the data directory is %s, want %s, beside the file", s.DataDir, want)
	}
}

func TestAMistakeInAFileIsGivenItsLine(t *testing.T) {
	for text, want := range map[string]string{
		"name: a\r\n\r\nrund: 1s\r\n":               `agreed.yaml: line 3: unknown setting "rund"; did you mean "round"?`,
		"name: a\n  colour: red\n":                  `line 2: unknown setting "colour"`,
		"{\n \"name\": \"a\",\n \"colour\": 1\n}":   `line 3: unknown setting "colour"; the settings are`,
		"config: other.yaml":                        `line 1: unknown setting "config"`,
		"data-dir: a\ndata_dir: b":                  "line 2: data-dir is already set on line 1",
		"{\"name\": \"a\",\n\"name\": \"b\"}":       "line 2: name is already set on line 1",
		"\nround: 200":                              "line 2: round must be a time with its unit",
		"# caf\xe9\nname: a\npeers: [\xd2\xee\xec]": "line 3: peers is in an unknown code page",
		"name: a\nkey-file:":                        "line 2: key-file is empty",
		"priority: high":                            "line 1: priority must be a whole number",
		"log-json: maybe":                           "line 1: log-json must be true or false",
		"name: [a, b]":                              "line 1: name must be one value",
		"nats:\n  url: a":                           "line 1: nats must be a list of plain values",
		"name: a\nlog-level: loud":                  "line 2: --log-level: there is no level",
		"name: a\n\nhttp: 0.0.0.0:1":                "line 3: --http 0.0.0.0:1 is not on loopback",
		"name: a\nudp: [::1]:7001":                  "line 2",
		"name: a\n---\nname: b":                     "line 3: a second document",
		"{\n\"name\": \"a\"\n\"round\": \"1s\"\n}":  "line 3: this is not valid JSON",
		"- name":                                      "line 1: this is not a setting",
		secret:                                        "line 1: this is not a setting",
		"{token:" + secret + "}":                      `line 1: unknown setting "token:"`,
		"name: a\ntoken: *" + secret:                  "line 2: a value starts with *",
		"name: a\ntoken: !" + secret:                  "line 2: token starts with !",
		"name: a\ntoken: !!" + secret:                 "line 2: token starts with !",
		"name: a\ntoken: &" + secret:                  "line 2: token starts with !",
		"name: a\ntoken: \"" + secret:                 "line 2",
		"name: a\ntoken=" + secret + "\nround: 1s":    "line 2",
		"name: a\ntoken:" + secret:                    "line 2",
		"name: a\nnats: nats://u:" + secret + "%@a:1": "line 2: bad NATS settings: URL 1",
		"name: a\n\nround: \x1b":                      "line 3",
		"name: a\n  token:" + secret + "\nround: 1s":  "line 2",
	} {
		_, err := source(t, "--config", saveNew(t, text)).Load()
		wantRefusal(t, err, want)
	}
}
