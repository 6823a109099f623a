package client

import (
	"context"
	"fmt"
	"net/http"
	"net/url"
	"strconv"
	"time"

	"github.com/agreed/agreed/internal/api"
)

// A Write is a value for a key.
type Write struct {
	Key   string
	Value []byte
	// TTL is the time to live, or zero for none.
	TTL time.Duration
	// Prefer names a policy, or is empty for the daemon's own.
	Prefer string
	// Rank is nil for the daemon's own.
	Rank *int
}

// Propose writes unless the key has a decision, and returns its decision.
func (c *Client) Propose(ctx context.Context, w Write) (api.Decision, error) {
	return c.aboutKey(ctx, w.Key, c.write(http.MethodPost, w, ""))
}

// Put writes, over ifVersion only unless that is empty.
func (c *Client) Put(ctx context.Context, w Write, ifVersion string) (api.Decision, error) {
	return c.aboutKey(ctx, w.Key, c.write(http.MethodPut, w, ifVersion))
}

// Update writes only if the key and its rivals still have the token.
func (c *Client) Update(ctx context.Context, w Write, token string) (api.Decision, error) {
	r := c.write(http.MethodPut, w, "")
	r.query.Set("if-token", token)
	return c.aboutKey(ctx, w.Key, r)
}

// Delete deletes a key, at ifVersion only unless that is empty.
func (c *Client) Delete(ctx context.Context, key, ifVersion string) (api.Decision, error) {
	return c.aboutKey(ctx, key, c.write(http.MethodDelete, Write{Key: key}, ifVersion))
}

// Get returns a key's decision.
func (c *Client) Get(ctx context.Context, key string) (api.Decision, error) {
	return c.aboutKey(ctx, key, c.read(api.KeyPath(key)))
}

// GetDeleted is like Get, but also returns a deletion that has rivals.
func (c *Client) GetDeleted(ctx context.Context, key string) (api.Decision, error) {
	r := c.read(api.KeyPath(key))
	r.query.Set("deleted", "true")
	return c.aboutKey(ctx, key, r)
}

// Conflicts returns the decisions that have rivals, and whose keys start with prefix.
func (c *Client) Conflicts(ctx context.Context, prefix string) ([]api.Decision, error) {
	r := c.read(api.PathConflicts)
	r.query.Set("prefix", prefix)
	decisions, err := call[[]api.Decision](ctx, c, r)
	return decisions, c.blameAge(err)
}

// Add adds to a counter.
func (c *Client) Add(ctx context.Context, name string, delta int64) (api.Counter, error) {
	r := c.read(api.CounterPath(name))
	r.method, r.body = http.MethodPost, strconv.AppendInt(nil, delta, 10)
	counter, err := call[api.Counter](ctx, c, r)
	return counter, c.blameAge(err)
}

// Count reads a counter.
func (c *Client) Count(ctx context.Context, name string) (api.Counter, error) {
	counter, err := call[api.Counter](ctx, c, c.read(api.CounterPath(name)))
	return counter, c.blameAge(err)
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
		condition := "is not at version " + r.ifVersion
		if r.query.Has("if-token") {
			condition = "does not have the token " + r.query.Get("if-token")
		}
		err = fmt.Errorf("%w: %q %s, so nothing was written; read it again", err, key, condition)
	case api.CodeTooFewMembers:
		err = fmt.Errorf("%w; nothing was written, and 'agreed status' shows who is missing", err)
	}
	return decision, c.blameAge(err)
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
	if w.Prefer != "" {
		r.query.Set("prefer", w.Prefer)
	}
	if w.Rank != nil {
		r.query.Set("rank", strconv.Itoa(*w.Rank))
	}
	return r
}
