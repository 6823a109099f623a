package main_test

import (
	"os"
	"strings"
	"testing"
)

// One import in any test of this module puts a tool in every user's graph.
func TestUsersDoNotDownloadHeavyTestTools(t *testing.T) {
	sums, err := os.ReadFile("../../go.sum")
	if err != nil {
		t.Fatal(err)
	}
	graph := shell{t: t, dir: "../..", env: []string{"GOWORK=off"}}.run("go", "mod", "graph")
	for where, text := range map[string]string{"go.sum": string(sums), "go mod graph": graph} {
		if !strings.Contains(text, "github.com/flynn/noise") {
			t.Errorf("%s lacks a module that the library needs:\n%s", where, text)
		}
		for _, heavy := range []string{"github.com/chromedp/", "github.com/getkin/kin-openapi"} {
			if strings.Contains(text, heavy) {
				t.Errorf("%s has %s; move the test that needs it to internal/verify/web, and run go mod tidy", where, heavy)
			}
		}
	}
}
