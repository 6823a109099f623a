package topology

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

// linksOf spells a graph's links, as "a~b b~c".
func linksOf(g *Graph) string {
	var links []string
	for _, link := range g.Links {
		links = append(links, g.Nodes[link[0]].Name+"~"+g.Nodes[link[1]].Name)
	}
	return strings.Join(links, " ")
}

func encoded(t *testing.T, e encoding.Encoding, text string) string {
	t.Helper()
	raw, err := e.NewEncoder().String(text)
	if err != nil {
		t.Fatal(err)
	}
	return raw
}

func parse(t *testing.T, text string) *Graph {
	t.Helper()
	g, _, err := Parse([]byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return g
}

var linkLists = map[string]struct{ text, links, note string }{
	"spaces":                  {"a b\n  b   c  \n", "a~b b~c", ""},
	"commas":                  {"a,b\nb, c", "a~b b~c", ""},
	"tabs":                    {"New York\tWashington, DC\nBoston\t\tNew York\t\n", "New York~Washington, DC Boston~New York", ""},
	"semicolons":              {"sep=;\na;b\nb;c;;\n;;\n", "a~b b~c", ""},
	"mixed separators":        {"a,b\nb c\nc\td\nd,\te\n", "a~b b~c c~d d~e", ""},
	"arrows":                  {"a -- b\nb -> c\n", "a~b b~c", ""},
	"mark and CRLF":           {"\ufeffa,b\r\n\r\nb,c\r\n", "a~b b~c", ""},
	"comments":                {"# map\n% old\na b # fibre, new\n// c d\nb c#2\n", "a~b b~c#2", ""},
	"quotes":                  {`"a, ""1""","b"` + "\n" + `b "c #d"`, `a, "1"~b b~c #d`, ""},
	"numbers":                 {"1 2\n2 010\n", "1~2 2~010", ""},
	"repeats and loops":       {"a b\nb a\na b\nb b\nb c\n", "a~b b~c", ""},
	"header":                  {"Source,Target\na,b\n", "a~b", ""},
	"header of two words":     {"Site A\tSite B\tkm\na\tb\t3\n", "a~b", ""},
	"header moves columns":    {"id,to,kind,from\n1,b,,a\n2,c,fibre,b\n", "a~b b~c", ""},
	"empty cells among tabs":  {"\tkind\tsource\ttarget\n0\t\ta\tb\n", "a~b", ""},
	"title above header":      {"Our links\n\nfrom,to\na,b\n", "a~b", "line 3: read as a header"},
	"words above numbers":     {"von nach\n1 2\n2 3\n", "1~2 2~3", "line 1: read as a header"},
	"numbered header":         {"node1 node2\na b\n", "a~b", "line 1: read as a header"},
	"names like a header":     {"node1 node2\nnode2 node3\n", "node1~node2 node2~node3", ""},
	"a later pair like one":   {"a b\nb c\nhost1 host2\n", "a~b b~c host1~host2", ""},
	"header that is unknown":  {"von nach\na b\n", "von~nach a~b", "line 1: read as a link"},
	"names that look alike":   {"a Bern\nbern c\nc a\n", "a~Bern bern~c c~a", `line 2: "Bern" and "bern" are read as two nodes`},
	"weights":                 {"a b\nb c 2.5\n", "a~b b~c", "line 2: only the first two"},
	"attributes of NetworkX":  {"0 1 {'weight': 1, 'x': 2}\n1 2 {}\n", "0~1 1~2", ""},
	"a node that stands solo": {"a a\n", "", ""},
}

func TestAListOfLinksIsReadAsPeopleWriteIt(t *testing.T) {
	for name, c := range linkLists {
		t.Run(name, func(t *testing.T) {
			g, notes, err := Parse([]byte(c.text))
			if err != nil {
				t.Fatal(err)
			}
			if got := linksOf(g); got != c.links {
				t.Errorf("links are %q, want %q", got, c.links)
			}
			if got := strings.Join(notes, "\n"); !strings.HasPrefix(got, c.note) || c.note == "" && got != "" {
				t.Errorf("notes are %q, want %q", got, c.note)
			}
		})
	}
}

const towns = `<?xml version="1.0" encoding="UTF-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
  <key id="l" for="node" attr.name="label"/>
  <key id="y" for="node" attr.name="Latitude"/>
  <key id="x" for="node" attr.name="Longitude"/>
  <graph edgedefault="directed">
    <data key="l">not a node's label</data>
    <edge source="7" target="k"><data key="l">nor this</data></edge>
    <node id="7"><data key="l">Zürich &amp; <![CDATA[<lake>]]></data><data key="x">8</data><data key="y">-60</data></node>
    <node id="k"><data key="x">10</data><data key="y">-60,0</data></node>
    <node id="lost"><data key="x">NaN</data><data key="y">1</data></node>
    <edge source="k" target="7"/>
    <edge source="lost" target="lost"/>
  </graph>
</graphml>`

func TestGraphMLGivesLinksLabelsAndPositionsInAnyEncoding(t *testing.T) {
	declared := func(name string) string { return strings.Replace(towns, "UTF-8", name, 1) }
	for name, text := range map[string]string{
		"UTF-8":                 towns,
		"mark and CRLF":         "\ufeff" + strings.ReplaceAll(towns, "\n", "\r\n"),
		"UTF-16LE":              encoded(t, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), declared("UTF-16")),
		"UTF-16BE without mark": encoded(t, unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), towns),
		"Latin-1":               encoded(t, charmap.ISO8859_1, declared("ISO-8859-1")),
		"Latin-1 called UTF-8":  encoded(t, charmap.ISO8859_1, towns),
		"UTF-8 called Latin-1":  declared("ISO-8859-1"),
		"Macintosh":             encoded(t, charmap.Macintosh, declared("macintosh")),
	} {
		t.Run(name, func(t *testing.T) {
			g := parse(t, text)
			got := fmt.Sprintf("%s %q %q %v %v %v", linksOf(g), g.Nodes[0].Label, g.Nodes[1].Label, g.Nodes[0].At, g.Nodes[1].At, g.Nodes[2].At)
			if want := `7~k "Zürich & <lake>" "" &{0 60} &{1 60} <nil>`; got != want {
				t.Errorf("got %s, want %s", got, want)
			}
		})
	}
}

const fromYEd = `<graphml xmlns:y="http://www.yworks.com/xml/graphml"><key id="d" for="node" yfiles.type="nodegraphics"/><graph>
<node id="g"><graph><node id="g::a"><data key="d"><y:ShapeNode><y:Geometry x="3" y="4"/><y:NodeLabel>core
one<y:LabelModel><y:Smart/></y:LabelModel></y:NodeLabel></y:ShapeNode></data></node></graph></node>
<edge source="g" target="g::a"/></graph></graphml>`

func TestGraphMLFromYEdKeepsItsDrawing(t *testing.T) {
	g := parse(t, fromYEd)
	if got, want := fmt.Sprint(linksOf(g), " ", g.Nodes[1].Label, g.Nodes[1].At, g.Nodes[0].At), "g~g::a core one&{3 4} <nil>"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestAMapAcrossThePacificStaysInOnePiece(t *testing.T) {
	g := parse(t, strings.NewReplacer(">8<", ">179<", ">10<", ">-179<").Replace(towns))
	if width := g.Nodes[1].At.X - g.Nodes[0].At.X; width != 1 {
		t.Errorf("two degrees at latitude 60 are %v wide, want 1", width)
	}
}

func TestABadFileIsRefusedWithItsCauseAndPlace(t *testing.T) {
	graph := func(body string) string { return "<graphml>\n<graph>\n" + body + "</graph></graphml>" }
	var manyNodes, manyLinks strings.Builder
	for i := range MaxNodes {
		fmt.Fprintln(&manyNodes, i, i+1)
	}
	for i := range MaxLinks + 1 {
		fmt.Fprintln(&manyLinks, i%1000, 1000+i/1000)
	}
	for _, c := range []struct{ text, want string }{
		{"", "no nodes"},
		{"# only this\n", "no nodes"},
		{"a b\n\nc\n", "line 3: a link needs two names"},
		{"a,b\n,c\n", "line 2: a link needs two names"},
		{"a,b\nb,\"c\nd\"\n", "line 2: a quote is not closed"},
		{"New York Boston\n", "line 1: more than two names"},
		{"a " + strings.Repeat("b", 129), "line 1: a node's name is 129 bytes long"},
		{manyNodes.String(), "line 4096: the network is past the limit of 4096 nodes"},
		{manyLinks.String(), "line 100001: the network is past the limit of 100000 links"},
		{`{"links": []}`, "neither GraphML nor a list of links"},
		{"graph G {\na -- b\n}", "neither GraphML nor a list of links"},
		{"<svg/>", "line 1: this XML is not GraphML"},
		{graph(`<node id="a">`), "line 3: broken XML"},
		{graph(`<node/>`), "line 3: a node's name is empty"},
		{graph("<node id='a'/>\n<node id='a'/>"), `line 4: node "a" appears twice`},
		{graph("<node id='a'/>\n<edge source='a' target='b'/>"), `line 4: an edge ends at "b"`},
		{graph("<node id='a'/>\n<edge source='a'/>"), "line 4: an edge needs a source and a target"},
		{graph("<hyperedge/>"), "line 3: a hyperedge"},
		{graph("</graph><graph>"), "line 3: a second graph"},
		{graph(strings.Repeat("<a>", 1<<20)), "line 3: nesting is past the limit of 32 levels"},
		{`<!DOCTYPE g [<!ENTITY e "x">]><graphml>&e;</graphml>`, "line 1: broken XML"},
	} {
		if _, _, err := Parse([]byte(c.text)); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%.40q: error is %v, want %q", c.text, err, c.want)
		}
	}
}

func TestAFilePastTheSizeLimitIsRefusedByName(t *testing.T) {
	path := filepath.Join(t.TempDir(), "huge.txt")
	if err := os.WriteFile(path, make([]byte, MaxFileSize+1), 0o600); err != nil {
		t.Fatal(err)
	}
	if _, _, err := Read(path); err == nil || !strings.Contains(err.Error(), "huge.txt: too large: the limit is 16777216 bytes") {
		t.Errorf("error is %v", err)
	}
}

func FuzzParse(f *testing.F) {
	f.Add([]byte(towns))
	f.Add([]byte(fromYEd))
	for _, c := range linkLists {
		f.Add([]byte(c.text))
	}
	f.Fuzz(func(t *testing.T, raw []byte) {
		if g, _, err := Parse(raw); err == nil {
			checkSimple(t, g)
		}
	})
}
