package client

import (
	"bytes"
	"context"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"strings"

	"github.com/agreed/agreed/internal/api"
)

// maxRefusal bounds what is read of a failure's body.
const maxRefusal = 64 << 10

// Code returns the kind of failure that err is, or "" if the daemon gave none.
func Code(err error) api.Code {
	if refusal, ok := errors.AsType[*api.Error](err); ok {
		return refusal.Code
	}
	return ""
}

// refusal reads an answer that is not the success that was asked for.
func (c *Client) refusal(resp *http.Response) error {
	data, _ := io.ReadAll(io.LimitReader(resp.Body, maxRefusal))
	if bytes.Contains(data, []byte("HTTP request to an HTTPS server")) {
		return fmt.Errorf("the daemon at %s serves TLS; start --addr with https://", c.base)
	}
	var refusal api.Error
	if json.Unmarshal(data, &refusal) != nil || refusal.Code == "" {
		return c.stranger(fmt.Sprintf("status %d", resp.StatusCode))
	}
	switch {
	case refusal.Code == api.CodeUnauthorized && c.token == "":
		refusal.Message = fmt.Sprintf("the daemon at %s wants a token; give it with --token-file or AGREED_TOKEN", c.base)
	case refusal.Code == api.CodeUnauthorized:
		refusal.Message = fmt.Sprintf("the daemon at %s refused the token; give the one that it was started with", c.base)
	}
	return &refusal
}

// blameAge explains why a daemon does not know a route or a parameter that this client does.
func (c *Client) blameAge(err error) error {
	if code := Code(err); code == api.CodeNoRoute || code == api.CodeInvalid && strings.HasPrefix(err.Error(), "unknown parameter") {
		return api.Errorf(api.CodeUpgradeNeeded, "the daemon at %s is of a version without rivals, policies and counters; upgrade it", c.base)
	}
	return err
}

func (c *Client) stranger(detail string) error {
	return fmt.Errorf("%s does not answer like an agreed daemon (%s); set --addr to the daemon's --http address", c.base, detail)
}

// explain turns a failure to exchange r with the daemon into its cause and the
// next step.
func (c *Client) explain(r request, err error) error {
	if wrapper, ok := errors.AsType[*url.Error](err); ok {
		err = wrapper.Err // without the URL, which holds the whole key
	}
	if op, ok := errors.AsType[*net.OpError](err); ok && op.Op == "dial" {
		return fmt.Errorf("no daemon answers at %s (%w); start one with 'agreed run', or set --addr", c.base, op.Err)
	}
	if _, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
		return fmt.Errorf("cannot trust the daemon at %s (%w); give its authority as --tls-ca, and use a host name that its certificate has", c.base, err)
	}
	if errors.Is(err, http.ErrSchemeMismatch) {
		return fmt.Errorf("the daemon at %s does not serve TLS; use http:// in --addr, without --tls-ca", c.base)
	}
	what := fmt.Sprintf("lost the daemon at %s (%v)", c.base, err)
	switch {
	case errors.Is(err, context.DeadlineExceeded):
		what = fmt.Sprintf("the daemon at %s did not answer within %v", c.base, c.timeout)
	case errors.Is(err, context.Canceled):
		what = "interrupted"
	}
	switch {
	case r.repeatable:
		return &api.Error{Code: api.CodeOutcomeUnknown, Message: what + "; the outcome is unknown, and it is safe to ask again"}
	case r.method != http.MethodGet:
		return &api.Error{Code: api.CodeOutcomeUnknown, Message: what + "; the outcome of the write is unknown, so read the key before writing again"}
	case errors.Is(err, context.Canceled):
		return err
	}
	return errors.New(what + "; check that it runs, and look at its log")
}
