package natsapi

import (
	"context"
	"encoding/json"
	"fmt"

	"github.com/agreed/agreed/internal/api"
	"github.com/agreed/agreed/internal/api/call"
	"github.com/agreed/agreed/node"
)

// An operation is the last token of a subject.
type operation struct {
	name   string
	fields []string
	do     action
}

// An action returns the body of a reply, of at most room bytes.
type action func(ctx context.Context, n *node.Node, r request, room int) ([]byte, error)

var operations = []operation{
	{"propose", []string{"key", "value", "value_base64", "ttl", "timeout"}, writing(call.Propose, true)},
	{"put", []string{"key", "value", "value_base64", "ttl", "version", "timeout"}, writing(call.Put, true)},
	{"delete", []string{"key", "version", "timeout"}, writing(call.Delete, false)},
	{"get", []string{"key", "timeout"}, get},
	{"list", []string{"prefix", "after", "timeout"}, list},
	{"status", nil, status},
	{"forget", []string{"name", "timeout"}, forget},
}

func (op operation) answer(ctx context.Context, n *node.Node, data []byte, room int) ([]byte, error) {
	r, err := parseRequest(data, op.fields)
	if err != nil {
		return nil, err
	}
	timeout, err := call.Timeout(r.Timeout)
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	return op.do(ctx, n, r, room)
}

func writing(do call.Writer, needsValue bool) action {
	return func(ctx context.Context, n *node.Node, r request, room int) ([]byte, error) {
		w, err := r.write(needsValue)
		if err != nil {
			return nil, err
		}
		d, err := do(ctx, n, w)
		if err != nil {
			return nil, err
		}
		// The write has happened, so its answer must not be a failure.
		if body := fit(d, api.FormOmitted, room); body != nil {
			return body, nil
		}
		return nil, api.Errorf(api.CodeOutcomeUnknown, "the write was decided, but its answer is past the NATS server's max_payload")
	}
}

func get(ctx context.Context, n *node.Node, r request, room int) ([]byte, error) {
	d, err := n.Get(ctx, r.Key)
	if err != nil {
		return nil, err
	}
	if body := fit(call.Decision(d), api.FormBase64, room); body != nil {
		return body, nil
	}
	return nil, pastPayload(fmt.Sprintf("a value of %d bytes", len(d.Value)))
}

// list answers with as many decisions as fit, and says if there are more.
func list(ctx context.Context, n *node.Node, r request, room int) ([]byte, error) {
	decisions, err := n.List(ctx, r.Prefix)
	if err != nil {
		return nil, err
	}
	const opening, closing = `{"decisions":[`, `],"more":false}`
	body := []byte(opening)
	for _, d := range decisions {
		if d.Key <= r.After {
			continue
		}
		item := fit(call.Decision(d), api.FormOmitted, room-len(opening+closing))
		if item == nil {
			return nil, pastPayload(fmt.Sprintf("a key of %d bytes", len(d.Key)))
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

func status(_ context.Context, n *node.Node, _ request, room int) ([]byte, error) {
	body, err := json.Marshal(call.Status(n))
	if len(body) > room {
		return nil, pastPayload("the status")
	}
	return body, err
}

func forget(ctx context.Context, n *node.Node, r request, room int) ([]byte, error) {
	forgotten, err := call.Forget(ctx, n, r.Name)
	if err != nil {
		return nil, err
	}
	body, err := json.Marshal(forgotten)
	if len(body) > room {
		return nil, api.Errorf(api.CodeOutcomeUnknown, "the member was forgotten, but the answer is past the NATS server's max_payload")
	}
	return body, err
}

// fit returns the decision in the first form, up to last, that takes at most
// room bytes, or nil if none does.
func fit(d api.Decision, last api.Form, room int) []byte {
	for d.Form = api.FormText; d.Form <= last; d.Form++ {
		if body, err := json.Marshal(d); err == nil && len(body) <= room {
			return body
		}
	}
	return nil
}

func pastPayload(what string) error {
	return api.Errorf(api.CodeTooLarge, "%s does not fit the NATS server's max_payload; raise that, or ask over HTTP", what)
}
