package client

import (
	"context"
	"fmt"
	"net/http"
	"net/url"
	"time"

	"github.com/agreed/agreed/internal/api"
)

// A Write is a value for a key.
type Write struct {
	Key   string
	Value []byte
	// TTL is the time to live, or zero for none.
	TTL time.Duration
}

// Propose writes unless the key has a decision, and returns its decision.
func (c *Client) Propose(ctx context.Context, w Write) (api.Decision, error) {
	return c.aboutKey(ctx, w.Key, c.write(http.MethodPost, w, ""))
}

// Put writes, over ifVersion only unless that is empty.
func (c *Client) Put(ctx context.Context, w Write, ifVersion string) (api.Decision, error) {
	return c.aboutKey(ctx, w.Key, c.write(http.MethodPut, w, ifVersion))
}

// Delete deletes a key, at ifVersion only unless that is empty.
func (c *Client) Delete(ctx context.Context, key, ifVersion string) (api.Decision, error) {
	return c.aboutKey(ctx, key, c.write(http.MethodDelete, Write{Key: key}, ifVersion))
}

// Get returns a key's decision.
func (c *Client) Get(ctx context.Context, key string) (api.Decision, error) {
	return c.aboutKey(ctx, key, c.read(api.KeyPath(key)))
}

// List returns the decisions whose keys start with prefix.
func (c *Client) List(ctx context.Context, prefix string) ([]api.Decision, error) {
	r := c.read(api.PathKeys)
	r.query.Set("prefix", prefix)
	return call[[]api.Decision](ctx, c, r)
}

// Group returns the node's group, once the node serves.
func (c *Client) Group(ctx context.Context) (api.Group, error) {
	return call[api.Group](ctx, c, c.read(api.PathGroup))
}

// Status returns the node's view, whether it serves or not.
func (c *Client) Status(ctx context.Context) (api.Status, error) {
	status, err := call[api.Status](ctx, c, request{method: http.MethodGet, path: api.PathStatus})
	if status.Missing == nil { // a daemon that keeps no roster
		status.Missing = []string{}
	}
	return status, err
}

// Forget has the group forget a missing member.
func (c *Client) Forget(ctx context.Context, name string) (api.Forgotten, error) {
	r := c.read(api.MemberPath(name))
	r.method, r.repeatable = http.MethodDelete, true
	forgotten, err := call[api.Forgotten](ctx, c, r)
	switch Code(err) {
	case api.CodeNotFound, api.CodeTooFewMembers:
		err = fmt.Errorf("%w; 'agreed status' shows who is missing", err)
	case api.CodeNoRoute:
		err = fmt.Errorf("the daemon at %s is of a version that cannot forget members; ask a newer one", c.base)
	}
	return forgotten, err
}

// aboutKey makes a call, and names the key where the daemon's refusal does not.
func (c *Client) aboutKey(ctx context.Context, key string, r request) (api.Decision, error) {
	decision, err := call[api.Decision](ctx, c, r)
	switch Code(err) {
	case api.CodeNotFound:
		err = fmt.Errorf("%w: %q; 'agreed list' shows the keys", err, key)
	case api.CodeVersionMismatch:
		err = fmt.Errorf("%w: %q is not at version %s, so nothing was written; read it again", err, key, r.ifVersion)
	case api.CodeTooFewMembers:
		err = fmt.Errorf("%w; nothing was written, and 'agreed status' shows who is missing", err)
	}
	return decision, err
}

func (c *Client) read(path string) request {
	return request{method: http.MethodGet, path: path, query: url.Values{"timeout": {c.timeout.String()}}}
}

func (c *Client) write(method string, w Write, ifVersion string) request {
	r := c.read(api.KeyPath(w.Key))
	r.method, r.body, r.ifVersion = method, w.Value, ifVersion
	if w.TTL != 0 {
		r.query.Set("ttl", w.TTL.String())
	}
	return r
}
