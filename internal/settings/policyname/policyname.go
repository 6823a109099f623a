// Package policyname reads the name of a policy, as flags and requests give it.
package policyname

import (
	"fmt"
	"strings"

	"github.com/agreed/agreed/node"
)

// List lists the policies, for help texts and errors.
const List = "most-written, latest, earliest or larger-side"

// Parse reads a policy's name, in any case, and with "_" for "-".
func Parse(text string) (node.Policy, error) {
	name := strings.ReplaceAll(strings.ToLower(strings.TrimSpace(text)), "_", "-")
	for _, p := range []node.Policy{node.MostWritten, node.Latest, node.Earliest, node.LargerSide} {
		if p.String() == name {
			return p, nil
		}
	}
	return 0, fmt.Errorf("there is no policy %.40q; use %s", text, List)
}
