package safetext

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
)

// PrintJSON writes value as one line of JSON that is safe on a terminal.
func PrintJSON(w io.Writer, value any) error {
	var plain, safe bytes.Buffer
	encoder := json.NewEncoder(&plain)
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(value); err != nil {
		return err
	}
	// JSON lets DEL, the C1 controls and direction marks through.
	for _, r := range plain.String() {
		if r > '~' && Unsafe(r) {
			fmt.Fprintf(&safe, `\u%04x`, r)
		} else {
			safe.WriteRune(r)
		}
	}
	_, err := safe.WriteTo(w)
	return err
}
