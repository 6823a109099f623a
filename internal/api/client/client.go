// Package client calls a daemon's HTTP API. A failure that the daemon reports
// is an [*api.Error]; every other one says what to do next.
package client

import (
	"bytes"
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/agreed/agreed/internal/api"
)

// grace is how long after a call's timeout the daemon has to say that it timed
// out, which tells more than giving up on it.
const grace = 2 * time.Second

// Config says how to reach a daemon.
type Config struct {
	// Addr is host:port, or an http or https URL.
	Addr  string
	Token string
	// Roots are the authorities to trust in place of the system's. They make
	// an Addr without a scheme use TLS.
	Roots *x509.CertPool
	// Timeout bounds each call, and the start of a stream. It defaults to
	// [api.DefaultTimeout].
	Timeout time.Duration
}

// A Client calls one daemon. It is safe for concurrent use.
type Client struct {
	base    string
	token   string
	timeout time.Duration
	http    *http.Client
}

// New returns a client, or says what is wrong with cfg. It does not connect.
func New(cfg Config) (*Client, error) {
	base, err := baseURL(cfg.Addr, cfg.Roots != nil)
	if err != nil {
		return nil, err
	}
	timeout := cmp.Or(cfg.Timeout, api.DefaultTimeout)
	if timeout < 0 || timeout > api.MaxTimeout {
		return nil, fmt.Errorf("the timeout is %v; it must be above 0 and at most %v", timeout, api.MaxTimeout)
	}
	return &Client{base: base, token: cfg.Token, timeout: timeout, http: &http.Client{
		Transport: &http.Transport{
			DialContext:           (&net.Dialer{Timeout: timeout}).DialContext,
			TLSClientConfig:       &tls.Config{RootCAs: cfg.Roots, MinVersion: tls.VersionTLS12},
			TLSHandshakeTimeout:   timeout,
			ResponseHeaderTimeout: timeout + grace,
		},
		// The daemon never redirects, and following one would turn a write into a read.
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}}, nil
}

func baseURL(addr string, secure bool) (string, error) {
	if strings.Contains(addr, "@") {
		return "", errors.New("the daemon's address holds a user or password; give a token with --token-file")
	}
	full := addr
	if !strings.Contains(addr, "://") {
		if _, _, err := net.SplitHostPort(addr); err != nil {
			return "", fmt.Errorf("the daemon's address %q has no port; write it like 127.0.0.1:7373", addr)
		}
		if full = "http://" + addr; secure {
			full = "https://" + addr
		}
	}
	u, err := url.Parse(full)
	if err != nil || u.Host == "" || u.RawQuery != "" || u.Fragment != "" || u.Scheme != "http" && u.Scheme != "https" || !validPort(u.Port()) {
		return "", fmt.Errorf("the daemon's address %q is neither host:port nor an http or https URL", addr)
	}
	if u.Hostname() == "" {
		u.Host = "127.0.0.1" + u.Host
	}
	return strings.TrimRight(u.String(), "/"), nil
}

func validPort(port string) bool {
	_, err := strconv.ParseUint(port, 10, 16)
	return port == "" || err == nil
}

// Close drops the connections that are kept for later calls.
func (c *Client) Close() { c.http.CloseIdleConnections() }

// A request is one call of the API.
type request struct {
	method, path string
	query        url.Values
	ifVersion    string
	body         []byte
	// repeatable marks a write that does no harm if it is made twice.
	repeatable bool
}

// call makes a request and decodes its answer.
func call[T any](ctx context.Context, c *Client, r request) (T, error) {
	var answer T
	ctx, cancel := context.WithTimeout(ctx, c.timeout+grace)
	defer cancel()
	body, err := c.send(ctx, r, "application/json")
	if err != nil {
		return answer, err
	}
	defer func() { _ = body.Close() }()
	data, err := io.ReadAll(body)
	if err != nil {
		return answer, c.explain(r, err)
	}
	if err := json.Unmarshal(data, &answer); err != nil {
		return answer, c.stranger(err.Error())
	}
	return answer, nil
}

// send returns the body of a success of the wanted media type.
func (c *Client) send(ctx context.Context, r request, want string) (io.ReadCloser, error) {
	target := c.base + r.path
	if len(r.query) > 0 {
		target += "?" + r.query.Encode()
	}
	req, err := http.NewRequestWithContext(ctx, r.method, target, bytes.NewReader(r.body))
	if err != nil {
		return nil, err
	}
	if c.token != "" {
		req.Header.Set("Authorization", "Bearer "+c.token)
	}
	if r.ifVersion != "" {
		req.Header.Set("If-Match", api.ETag(r.ifVersion))
	}
	if len(r.body) > 0 {
		req.Header.Set("Content-Type", "application/octet-stream")
	}
	resp, err := c.http.Do(req)
	if err != nil {
		return nil, c.explain(r, err)
	}
	if resp.StatusCode == http.StatusOK && strings.HasPrefix(resp.Header.Get("Content-Type"), want) {
		return resp.Body, nil
	}
	defer func() { _ = resp.Body.Close() }()
	return nil, c.refusal(resp)
}
