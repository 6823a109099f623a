package natsapi

import (
	"encoding/json"
	"fmt"

	"github.com/agreed/agreed/internal/api"
	"github.com/agreed/agreed/internal/api/call"
	"github.com/agreed/agreed/node"
)

// page returns as many of the decisions after a key as fit, and says if there are more.
func page(decisions []node.Decision, after string, room int) ([]byte, error) {
	const opening, closing = `{"decisions":[`, `],"more":false}`
	body := []byte(opening)
	for _, d := range decisions {
		if d.Key <= after {
			continue
		}
		item := fit(call.Decision(d), api.FormOmitted, room-len(opening+closing))
		if item == nil {
			return nil, pastPayload(fmt.Sprintf("a key of %d bytes", len(d.Key)) + withRivals(len(d.Rivals)))
		}
		if len(body) > len(opening) {
			if len(body)+len(",")+len(item)+len(closing) > room {
				return append(body, `],"more":true}`...), nil
			}
			body = append(body, ',')
		}
		body = append(body, item...)
	}
	return append(body, closing...), nil
}

// fit returns the decision in the first form, up to last, that takes at most
// room bytes, or nil if none does. The rivals' values give way first, so that
// a caller who knows nothing of them still gets the key's own.
func fit(d api.Decision, last api.Form, room int) []byte {
	lastOfRivals := api.FormOmitted
	if len(d.Rivals) == 0 {
		lastOfRivals = api.FormText
	}
	for own := api.FormText; own <= last; own++ {
		for rivals := api.FormText; rivals <= lastOfRivals; rivals++ {
			if body, err := json.Marshal(d.WithForms(own, rivals)); err == nil && len(body) <= room {
				return body
			}
		}
	}
	return nil
}

func withRivals(count int) string {
	if count == 0 {
		return ""
	}
	return fmt.Sprintf(" with %d rival(s)", count)
}

func pastPayload(what string) error {
	return api.Errorf(api.CodeTooLarge, "%s does not fit the NATS server's max_payload; raise that, or ask over HTTP", what)
}
