package textfile_test

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/agreed/agreed/internal/base/textfile"
)

func TestEveryWayToSaveGivesTheSameText(t *testing.T) {
	const want = "aü€\nb\n"
	for name, raw := range map[string]string{
		"UTF-8":              want,
		"mark":               "\ufeff" + want,
		"CRLF":               "aü€\r\nb\r\n",
		"CR":                 "aü€\rb\r",
		"Latin-1":            "a\xfc\x80\nb\n",
		"UTF-16LE":           "\xff\xfea\x00\xfc\x00\xac\x20\r\x00\n\x00b\x00\n\x00",
		"UTF-16BE":           "\xfe\xff\x00a\x00\xfc\x20\xac\x00\n\x00b\x00\n",
		"UTF-16LE, unmarked": "a\x00\xfc\x00\xac\x20\n\x00b\x00\n\x00",
		"UTF-16BE, unmarked": "\x00a\x00\xfc\x20\xac\x00\n\x00b\x00\n",
	} {
		if got, err := textfile.Decode([]byte(raw)); err != nil || string(got) != want {
			t.Errorf("%s: got %q, %v", name, got, err)
		}
	}
}

func TestWhatCannotBeReadSafelyIsRefused(t *testing.T) {
	for raw, want := range map[string]string{
		"\x7fELF\x02\x00\xff":           "not text",
		"\xff\xfe\x00\x00a\x00\x00\x00": "not text", // UTF-32
		"\xff\xfea\x00b":                "half a character",
		"ü\nok\n\xfc\nok":               "line 3 is not valid UTF-8",
	} {
		if _, err := textfile.Decode([]byte(raw)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("Decode(%q): %v, want %q", raw, err, want)
		}
	}
}

func TestReadKeepsItsLimitAndNamesThePath(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "five")
	if err := os.WriteFile(path, []byte("12345"), 0o600); err != nil {
		t.Fatal(err)
	}
	if text, err := textfile.Read(path, 5); err != nil || string(text) != "12345" {
		t.Errorf("at the limit: %q, %v", text, err)
	}
	if _, err := textfile.Read(path, 4); !errors.Is(err, textfile.ErrTooLarge) {
		t.Errorf("past the limit: %v", err)
	}
	for _, bad := range []string{path, dir, filepath.Join(dir, "missing")} {
		if _, err := textfile.Read(bad, 4); err == nil || !strings.Contains(err.Error(), bad) {
			t.Errorf("Read(%s): %v", bad, err)
		}
	}
}

func FuzzDecode(f *testing.F) {
	f.Add([]byte("\xff\xfe\x00\xd8\r\x00"))
	f.Add([]byte("a\xfc\r\n"))
	f.Fuzz(func(t *testing.T, raw []byte) {
		if text, err := textfile.Decode(raw); err == nil && (!utf8.Valid(text) || bytes.ContainsAny(text, "\r\x00")) {
			t.Errorf("Decode(%q) = %q", raw, text)
		}
	})
}
