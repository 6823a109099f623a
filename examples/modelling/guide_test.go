package modelling_test

import (
	"os"
	"regexp"
	"strings"
	"testing"
)

var (
	examplePattern = regexp.MustCompile(`go run \./examples/modelling/(\w+)`)
	blockPattern   = regexp.MustCompile("(?s)```(go|console)\n(?:\\$[^\n]*\n)?(.*?)```")
	indentPattern  = regexp.MustCompile(`(?m)^\t+`)
)

func read(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return indentPattern.ReplaceAllString(strings.ReplaceAll(string(text), "\r\n", "\n"), "")
}

// An example's output is in its test, which holds it to that.
func TestTheGuideQuotesTheCodeAndOutputOfItsExamples(t *testing.T) {
	sources, quoted := map[string]string{"go": "/main.go", "console": "/main_test.go"}, 0
	for section := range strings.SplitSeq(read(t, "../../docs/modelling.md"), "\n## ") {
		example := examplePattern.FindStringSubmatch(section)
		for _, block := range blockPattern.FindAllStringSubmatch(section, -1) {
			if quoted++; example == nil || !strings.Contains(read(t, example[1]+sources[block[1]]), block[2]) {
				t.Errorf("this is not from the example of its section:\n%s", block[2])
			}
		}
	}
	if quoted < 10 {
		t.Errorf("only %d blocks were found", quoted)
	}
}
