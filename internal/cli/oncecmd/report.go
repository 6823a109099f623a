package oncecmd

import (
	"fmt"
	"io"
	"unicode/utf8"

	"github.com/agreed/agreed/internal/base/safetext"
	"github.com/agreed/agreed/transport"
)

// A report is the result as JSON. Values that are not UTF-8 go in base64.
type report struct {
	Value        *string           `json:"value,omitzero"`
	ValueBase64  []byte            `json:"value_base64,omitzero"`
	Rank         int64             `json:"rank"`
	Proposer     string            `json:"proposer"`
	Rounds       int               `json:"rounds"`
	FailedLinks  []string          `json:"failed_links"`
	Inputs       map[string]string `json:"inputs,omitzero"`
	InputsBase64 map[string][]byte `json:"inputs_base64,omitempty"`
}

func newReport(result transport.Result) report {
	r := report{Rank: result.Rank, Proposer: result.Name, Rounds: result.Round, FailedLinks: []string{}}
	if utf8.Valid(result.Data) {
		r.Value = new(string(result.Data))
	} else {
		r.ValueBase64 = result.Data
	}
	for _, link := range result.Failed {
		r.FailedLinks = append(r.FailedLinks, link.Peer)
	}
	if len(result.Inputs) > 0 {
		r.Inputs, r.InputsBase64 = map[string]string{}, map[string][]byte{}
	}
	for _, input := range result.Inputs {
		if utf8.Valid(input.Data) {
			r.Inputs[input.Name] = string(input.Data)
		} else {
			r.InputsBase64[input.Name] = input.Data
		}
	}
	return r
}

func printValue(w io.Writer, value []byte) error {
	_, err := fmt.Fprintln(w, safetext.For(w, string(value)))
	return err
}
