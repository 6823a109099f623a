// Package keyfile reads a cluster's keys from a file.
package keyfile

import (
	"errors"
	"fmt"
	"io/fs"
	"strings"

	"github.com/agreed/agreed/internal/base/textfile"
	"github.com/agreed/agreed/transport"
)

const maxBytes = 64 << 10

// Read returns the keys in the file at path: one in base64 a line, the first
// for sending. Blank lines, and anything after a #, are skipped. A file with
// no key is an error, lest a node run unprotected. No error quotes a key.
func Read(path string) ([]transport.Key, error) {
	text, err := textfile.Read(path, maxBytes)
	if err != nil {
		if _, notKey := transport.ParseKey(path); notKey == nil && errors.Is(err, fs.ErrNotExist) {
			return nil, errors.New("key file: got a key where the path of a file belongs; save the key in a file")
		}
		return nil, fmt.Errorf("key file: %w", err)
	}
	var keys []transport.Key
	for i, line := range strings.Split(string(text), "\n") {
		line, _, _ = strings.Cut(line, "#")
		if line = strings.TrimSpace(line); line == "" {
			continue
		}
		key, err := transport.ParseKey(line)
		if err != nil {
			return nil, fmt.Errorf("key file %s, line %d: %w; make one with 'agreed keygen'", path, i+1, err)
		}
		keys = append(keys, key)
	}
	if len(keys) == 0 {
		return nil, fmt.Errorf("key file %s holds no key; make one with 'agreed keygen'", path)
	}
	return keys, nil
}
