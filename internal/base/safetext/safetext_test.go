package safetext_test

import (
	"bytes"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/agreed/agreed/internal/base/safetext"
)

func TestOnlyWhatATerminalActsOnIsEscaped(t *testing.T) {
	for _, tc := range []struct{ text, line, block string }{
		{`Zürich 2 "東京" \n 👩‍🔧`, `Zürich 2 "東京" \n 👩‍🔧`, `Zürich 2 "東京" \n 👩‍🔧`},
		{"a\n\tb\r", `a\n\tb\r`, "a\n\tb\\r"},
		{"\x1b[2J\x07\x7f", `\x1b[2J\a\x7f`, `\x1b[2J\a\x7f`},
		{"\u009b\u202e\u2028", `\u009b\u202e\u2028`, `\u009b\u202e\u2028`},
		{"\xff\x9b\ufffd", "\\xff\\x9b\ufffd", "\\xff\\x9b\ufffd"},
	} {
		if got := safetext.Line(tc.text); got != tc.line {
			t.Errorf("Line(%q) = %q, want %q", tc.text, got, tc.line)
		}
		if got := safetext.Block(tc.text); got != tc.block {
			t.Errorf("Block(%q) = %q, want %q", tc.text, got, tc.block)
		}
	}
}

func TestScriptsGetTheExactBytes(t *testing.T) {
	const text = "\x1b\xff\n"
	if got := safetext.For(&bytes.Buffer{}, text); got != text {
		t.Errorf("got %q", got)
	}
}

func FuzzLine(f *testing.F) {
	f.Add("a\x1b\xc2\u202e\n")
	f.Fuzz(func(t *testing.T, text string) {
		if got := safetext.Line(text); !utf8.ValidString(got) || strings.ContainsFunc(got, safetext.Unsafe) {
			t.Errorf("Line(%q) = %q", text, got)
		}
	})
}
