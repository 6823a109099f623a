// Package limits holds the sizes that every layer enforces alike.
package limits

import (
	"errors"
	"fmt"
	"unicode/utf8"
)

const (
	// Name is the most bytes in the name of a node or a cluster.
	Name = 128
	// Key is the most bytes in a key.
	Key = 1 << 10
	// Value is the most bytes in a caller's value.
	Value = 512 << 10
	// Nodes is the most nodes in one run.
	Nodes = 4096
)

// CheckName says why name cannot name a node or a cluster, if it cannot.
func CheckName(name string) error {
	switch {
	case name == "":
		return errors.New("name is empty")
	case len(name) > Name:
		return fmt.Errorf("name is %d bytes long; the limit is %d", len(name), Name)
	case !utf8.ValidString(name):
		return fmt.Errorf("name %q is not valid UTF-8", name)
	}
	return nil
}
