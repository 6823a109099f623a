package web

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/getkin/kin-openapi/openapi3filter"
	"github.com/getkin/kin-openapi/routers"

	"github.com/agreed/agreed/internal/api"
	"github.com/agreed/agreed/internal/testkit/apitest"
)

// apiDir holds the HTTP API, its tests and its spec.
const apiDir = "../../api/httpapi"

// A spec is openapi.yaml, found to be valid.
type spec struct{ *openapi3.T }

func loadSpec(t *testing.T) spec {
	t.Helper()
	loader := openapi3.NewLoader()
	loaded, err := loader.LoadFromFile(apiDir + "/openapi.yaml")
	if err == nil {
		err = loaded.Validate(loader.Context)
	}
	if err != nil {
		t.Fatal(err)
	}
	return spec{loaded}
}

// checkExchange returns the operation that was called, and how the exchange
// breaks the spec. A request for no operation passes: the API's own
// TestTheSpecListsWhatTheServerTakes shows that the spec leaves none out.
func (s spec) checkExchange(ctx context.Context, e apitest.Exchange) (*openapi3.Operation, error) {
	r, err := http.NewRequestWithContext(ctx, e.Method, e.URL, http.NoBody)
	if err != nil {
		return nil, err
	}
	r.Header = e.RequestHeader
	path, params := r.URL.Path, map[string]string{}
	if key, isKey := strings.CutPrefix(path, api.PathKeys+"/"); isKey {
		path, params["key"] = api.PathKeys+"/{key}", key
	}
	if name, isMember := strings.CutPrefix(path, api.PathMembers+"/"); isMember {
		path, params["name"] = api.PathMembers+"/{name}", name
	}
	if name, isCounter := strings.CutPrefix(path, api.PathCounters+"/"); isCounter {
		path, params["name"] = api.PathCounters+"/{name}", name
	}
	item := s.Paths.Value(path)
	if item == nil || item.GetOperation(r.Method) == nil {
		return nil, nil
	}
	op := item.GetOperation(r.Method)
	in := &openapi3filter.RequestValidationInput{
		Request: r, PathParams: params,
		Route: &routers.Route{Spec: s.T, Path: path, PathItem: item, Method: r.Method, Operation: op},
		Options: &openapi3filter.Options{
			AuthenticationFunc: openapi3filter.NoopAuthenticationFunc, SkipSettingDefaults: true,
			IncludeResponseStatus: true, ExcludeRequestBody: true, ExcludeResponseBody: e.Streamed,
		},
	}
	if err := openapi3filter.ValidateRequest(ctx, in); err != nil && e.Status == http.StatusOK {
		return op, fmt.Errorf("%s %s succeeded, but the spec forbids it: %w", e.Method, e.URL, err)
	}
	err = openapi3filter.ValidateResponse(ctx, &openapi3filter.ResponseValidationInput{
		RequestValidationInput: in, Options: in.Options,
		Status: e.Status, Header: e.Header, Body: io.NopCloser(bytes.NewReader(e.Body)),
	})
	if err != nil {
		return op, fmt.Errorf("the spec forbids answer %d to %s %s: %w", e.Status, e.Method, e.URL, err)
	}
	return op, nil
}

func (s spec) checkEvent(e apitest.Event) error {
	schema := s.Components.Schemas[e.Schema]
	if schema == nil {
		return fmt.Errorf("the spec has no schema %s for event %s", e.Schema, e.Name)
	}
	var data any // the checker takes JSON in no other form
	err := json.Unmarshal(e.Data, &data)
	if err == nil {
		err = schema.Value.VisitJSON(data)
	}
	if err != nil {
		return fmt.Errorf("the spec forbids event %s: %w", e.Name, err)
	}
	return nil
}
