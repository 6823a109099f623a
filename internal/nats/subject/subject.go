// Package subject puts names into NATS subjects, where they stay mere text.
package subject

import (
	"net/url"
	"strings"
)

const hexDigits = "0123456789ABCDEF"

// Prefix returns what every subject of a cluster starts with.
func Prefix(cluster string) string { return "agreed." + Token(cluster) + "." }

// Token returns name as one token of a subject. Each byte but ASCII letters,
// digits, "-" and "_" becomes %XX.
func Token(name string) string {
	var b strings.Builder
	for _, c := range []byte(name) {
		if plain(c) {
			b.WriteByte(c)
		} else {
			b.Write([]byte{'%', hexDigits[c>>4], hexDigits[c&0xf]})
		}
	}
	return b.String()
}

// Name returns the name that [Token] turns into token, if there is one.
func Name(token string) (string, bool) {
	name, err := url.PathUnescape(token)
	return name, err == nil && name != "" && Token(name) == token
}

func plain(c byte) bool {
	return 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z' || '0' <= c && c <= '9' || c == '-' || c == '_'
}
