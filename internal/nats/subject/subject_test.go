package subject_test

import (
	"strings"
	"testing"

	"github.com/agreed/agreed/internal/nats/subject"
)

func FuzzTokenIsPlainAndGivesItsNameBack(f *testing.F) {
	for _, name := range []string{"web-1.example.com", "Zürich 2", "a*", ">", "%41", "a+b", "\r\n\t\x00"} {
		f.Add(name)
	}
	f.Fuzz(func(t *testing.T, name string) {
		token := subject.Token(name)
		if got, ok := subject.Name(token); got != name || ok != (name != "") || strings.ContainsAny(token, ".*> \t\r\n\x00") {
			t.Errorf("%q became %q, and then %q", name, token, got)
		}
	})
}

func TestEachNameHasOneToken(t *testing.T) {
	for _, token := range []string{"%61", "%2e", "%", "a.b", "ü"} {
		if name, ok := subject.Name(token); ok {
			t.Errorf("%q was taken for %q", token, name)
		}
	}
}
