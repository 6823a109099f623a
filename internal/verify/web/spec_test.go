package web

import (
	"net/http"
	"os"
	"os/exec"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"

	"github.com/agreed/agreed/internal/api"
	"github.com/agreed/agreed/internal/testkit/apitest"
)

// recordAPITests runs the HTTP API's tests in their own module, and returns
// the directory of their recordings.
func recordAPITests(t *testing.T) string {
	t.Helper()
	// go test watches only the files of this module, and would repeat a cached
	// pass after those tests had changed. This symbolic link brings them in.
	if _, err := os.ReadDir("testdata/httpapi"); err != nil {
		t.Fatal(err)
	}
	dir := t.TempDir()
	cmd := exec.CommandContext(t.Context(), "go", "test", "-C", apiDir, "-count=1")
	cmd.Env = append(os.Environ(), apitest.RecordDir+"="+dir)
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("the API's tests: %v\n%s", err, out)
	}
	return dir
}

func TestEveryAnswerInTheAPIsTestsFitsTheSpec(t *testing.T) {
	s, dir := loadSpec(t), recordAPITests(t)
	exchanges, events := apitest.Exchanges.Read(t, dir), apitest.Events.Read(t, dir)
	t.Logf("%d answers and %d events", len(exchanges), len(events))

	called := map[*openapi3.Operation]bool{}
	for _, e := range exchanges {
		op, err := s.checkExchange(t.Context(), e)
		if err != nil {
			t.Errorf("%s: %.1000v", e.Test, err)
		}
		called[op] = true
	}
	for _, e := range events {
		if err := s.checkEvent(e); err != nil {
			t.Errorf("%s: %.1000v", e.Test, err)
		}
	}

	// Tests that had stopped recording would otherwise pass.
	for path, item := range s.Paths.Map() {
		for method, op := range item.Operations() {
			if !called[op] {
				t.Errorf("no answer to %s %s was recorded", method, path)
			}
		}
	}
	if len(events) == 0 {
		t.Error("no event was recorded")
	}
}

func TestTheSpecRefusesWrongAnswers(t *testing.T) {
	s, right := loadSpec(t), serveNode(t, lone(t)).get(t, api.PathGroup)
	for name, spoil := range map[string]func(*apitest.Exchange){
		"a missing field":    func(e *apitest.Exchange) { e.Body = []byte(`{}`) },
		"an unlisted status": func(e *apitest.Exchange) { e.Status = http.StatusCreated },
		"another type":       func(e *apitest.Exchange) { e.Header = http.Header{"Content-Type": {"text/html"}} },
	} {
		wrong := right
		spoil(&wrong)
		if _, err := s.checkExchange(t.Context(), wrong); err == nil {
			t.Errorf("an answer with %s passed", name)
		}
	}
	if err := s.checkEvent(apitest.Event{Name: api.EventGroup, Schema: "Group", Data: right.Body}); err != nil {
		t.Error(err)
	}
	if s.checkEvent(apitest.Event{Name: api.EventGroup, Schema: "Group", Data: []byte(`{}`)}) == nil {
		t.Error("an event with a missing field passed")
	}
}
