package safetext_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"testing"

	"github.com/agreed/agreed/internal/base/safetext"
)

func TestJSONIsSafeOnATerminalAndLosesNothing(t *testing.T) {
	const text = "<ü>\x1b\x7f\u009b\u202e"
	var out bytes.Buffer
	var back string
	if err := errors.Join(safetext.PrintJSON(&out, text), json.Unmarshal(out.Bytes(), &back)); err != nil {
		t.Fatal(err)
	}
	if want := `"<ü>\u001b\u007f\u009b\u202e"` + "\n"; out.String() != want || back != text {
		t.Errorf("got %q, which reads as %q", &out, back)
	}
}
