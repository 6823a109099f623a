package apitest

import (
	"bytes"
	"encoding/gob"
	"errors"
	"net/http"
	"os"
	"path/filepath"
	"testing"
)

// RecordDir is the variable that names a directory for the HTTP API's tests to
// record the server's answers in. The module in internal/verify/web sets it,
// and checks them against openapi.yaml: a checker imported by the tests
// themselves would be in the module graph of every user of the library.
const RecordDir = "AGREED_RECORD_DIR"

// An Exchange is a request, without its body, and the answer to it.
type Exchange struct {
	Test          string
	Method, URL   string
	RequestHeader http.Header

	Status int
	Header http.Header
	Body   []byte
	// Streamed says that the body is left out, since it is a stream of events.
	Streamed bool
}

// An Event came on a stream. Its data must fit the named schema.
type Event struct {
	Test, Name, Schema string
	Data               []byte
}

// A Recording holds values of one kind, a file each, so that parallel tests
// share nothing. Its value is the pattern of those files' names.
type Recording[T Exchange | Event] string

// The recordings of the HTTP API's tests.
const (
	Exchanges Recording[Exchange] = "exchange-*.gob"
	Events    Recording[Event]    = "event-*.gob"
)

// Add records the value, if [RecordDir] is set.
func (r Recording[T]) Add(t testing.TB, value T) {
	t.Helper()
	dir := os.Getenv(RecordDir)
	if dir == "" {
		return
	}
	file, err := os.CreateTemp(dir, string(r))
	if err == nil {
		err = errors.Join(gob.NewEncoder(file).Encode(value), file.Close())
	}
	if err != nil {
		t.Error(err)
	}
}

// Read returns what was recorded in dir, in no order.
func (r Recording[T]) Read(t testing.TB, dir string) []T {
	t.Helper()
	paths, err := filepath.Glob(filepath.Join(dir, string(r)))
	if err != nil {
		t.Fatal(err)
	}
	values := make([]T, len(paths))
	for i, path := range paths {
		data, err := os.ReadFile(path)
		if err == nil {
			err = gob.NewDecoder(bytes.NewReader(data)).Decode(&values[i])
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	return values
}
