// Package safetext makes users' text safe to show on a terminal: no escape
// sequence, line break or change of writing direction gets through.
package safetext

import (
	"fmt"
	"io"
	"os"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/term"
)

// Line returns text as one line, with whatever a terminal would act on, and
// bytes that are not UTF-8, spelled as Go escapes.
func Line(text string) string { return escape(text, "") }

// Block is like [Line], but keeps newlines and tabs.
func Block(text string) string { return escape(text, "\n\t") }

// For returns text as [Block] does if w is a terminal, and unchanged
// otherwise, so that a script gets the exact bytes.
func For(w io.Writer, text string) string {
	if IsTerminal(w) {
		return Block(text)
	}
	return text
}

// IsTerminal reports whether w is a terminal.
func IsTerminal(w io.Writer) bool {
	f, ok := w.(*os.File)
	return ok && term.IsTerminal(int(f.Fd()))
}

// Unsafe reports whether r is a control character, breaks a line, or reorders
// the text around it.
func Unsafe(r rune) bool {
	return unicode.IsControl(r) || unicode.In(r, unicode.Zl, unicode.Zp, unicode.Bidi_Control)
}

func escape(text, keep string) string {
	var b strings.Builder
	for len(text) > 0 {
		r, size := utf8.DecodeRuneInString(text)
		switch {
		case r == utf8.RuneError && size == 1:
			fmt.Fprintf(&b, `\x%02x`, text[0])
		case Unsafe(r) && !strings.ContainsRune(keep, r):
			b.WriteString(strings.Trim(strconv.QuoteRuneToASCII(r), "'"))
		default:
			b.WriteString(text[:size])
		}
		text = text[size:]
	}
	return b.String()
}
