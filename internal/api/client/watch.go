package client

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"iter"
	"net/http"
	"net/url"
	"time"

	"github.com/agreed/agreed/internal/api"
)

// missedHeartbeats is how many of a watch's heartbeats may fail to come.
const missedHeartbeats = 3

// A Change is one event of a watch.
type Change struct {
	// Event is the name of the event. [api.EventSynced] has no Decision.
	Event    string
	Decision api.Decision
}

// Watch yields the present decisions under prefix, then [api.EventSynced], then
// each change. It ends with one error.
func (c *Client) Watch(ctx context.Context, prefix string) iter.Seq2[Change, error] {
	r := request{method: http.MethodGet, path: api.PathWatch, query: url.Values{"prefix": {prefix}}}
	return func(yield func(Change, error) bool) {
		for event, err := range c.events(ctx, r, missedHeartbeats*api.WatchHeartbeat) {
			change := Change{Event: event.Name}
			if err == nil {
				err = c.decode(event, &change.Decision)
			}
			if !yield(change, err) || err != nil {
				return
			}
		}
	}
}

// WatchGroup yields the present group, then each change. It ends with one
// error, at the latest when the daemon has been silent for as long as patience.
func (c *Client) WatchGroup(ctx context.Context, patience time.Duration) iter.Seq2[api.Group, error] {
	r := request{method: http.MethodGet, path: api.PathWatchGroup}
	return func(yield func(api.Group, error) bool) {
		for event, err := range c.events(ctx, r, patience) {
			if err == nil && event.Name != api.EventGroup {
				continue
			}
			var group api.Group
			if err == nil {
				err = c.decode(event, &group)
			}
			if !yield(group, err) || err != nil {
				return
			}
		}
	}
}

func (c *Client) decode(event api.Event, into any) error {
	if err := json.Unmarshal(event.Data, into); err != nil {
		return c.stranger(err.Error())
	}
	return nil
}

// events yields a stream without its heartbeats, and then one error.
func (c *Client) events(ctx context.Context, r request, patience time.Duration) iter.Seq2[api.Event, error] {
	return func(yield func(api.Event, error) bool) {
		ctx, cancel := context.WithCancelCause(ctx)
		defer cancel(nil)
		body, err := c.send(ctx, r, "text/event-stream")
		if err != nil {
			yield(api.Event{}, err)
			return
		}
		defer func() { _ = body.Close() }()
		for event, err := range api.ReadEvents(impatientReader{body, patience, func() { cancel(errSilent) }}) {
			switch {
			case err != nil && errors.Is(context.Cause(ctx), errSilent):
				err = fmt.Errorf("the daemon at %s has been silent for %v; check that it runs", c.base, patience)
			case err != nil && ctx.Err() != nil:
				err = ctx.Err()
			case err != nil:
				err = c.explain(r, err)
			case event.Name == api.EventError:
				err = c.lastWord(event)
			case event.Name == api.EventHeartbeat:
				continue
			}
			if !yield(event, err) || err != nil {
				return
			}
		}
	}
}

// lastWord returns the error with which the daemon ended a stream.
func (c *Client) lastWord(event api.Event) error {
	var refusal api.Error
	if err := c.decode(event, &refusal); err != nil {
		return err
	}
	return &refusal
}

var errSilent = errors.New("silent")

// An impatientReader gives up on a read that takes longer than patience. Time
// between reads does not count, so a slow consumer is not a silent daemon.
type impatientReader struct {
	io.Reader
	patience time.Duration
	giveUp   func()
}

func (r impatientReader) Read(p []byte) (int, error) {
	defer time.AfterFunc(r.patience, r.giveUp).Stop()
	return r.Reader.Read(p)
}
