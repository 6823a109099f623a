package transport

import (
	"crypto/rand"
	"encoding/base64"
	"errors"
	"fmt"
)

// A Key is a secret that the nodes of a cluster share. Whoever holds it is
// trusted. It prints as a placeholder, so that it stays out of logs.
type Key [32]byte

// NewKey returns a random key.
func NewKey() Key {
	var k Key
	_, _ = rand.Read(k[:]) // documented never to fail
	return k
}

// ParseKey reads a key in the form that [Key.Base64] writes.
// Its errors never quote the text.
func ParseKey(text string) (Key, error) {
	raw, err := base64.StdEncoding.DecodeString(text)
	if err != nil {
		return Key{}, errors.New("key is not base64")
	}
	if len(raw) != len(Key{}) {
		return Key{}, fmt.Errorf("key is %d bytes long, want %d", len(raw), len(Key{}))
	}
	return Key(raw), nil
}

// Base64 returns the secret as a line of a key file.
func (k Key) Base64() string { return base64.StdEncoding.EncodeToString(k[:]) }

// Format prints a placeholder under every verb.
func (Key) Format(f fmt.State, _ rune) { _, _ = f.Write([]byte("[secret key]")) }
