package httpapi

import (
	"context"
	"net/http"
	"strings"

	"github.com/agreed/agreed/internal/api"
	"github.com/agreed/agreed/internal/api/call"
)

func counterOf(r *http.Request) string { return strings.TrimPrefix(r.URL.Path, counterPrefix) }

func (s *Server) count(w *response, r *http.Request) error {
	counter, err := within(r, func(ctx context.Context) (api.Counter, error) { return call.Count(ctx, s.node, counterOf(r)) })
	if err != nil {
		return err
	}
	return w.sendJSON(counter)
}

func (s *Server) add(w *response, r *http.Request) error {
	if r.Header.Values("If-Match") != nil || r.Header.Values("If-None-Match") != nil {
		return api.Errorf(api.CodeInvalid, "an addition takes no condition; send it without If-Match and If-None-Match")
	}
	delta, err := s.readValue(w, r)
	if err != nil {
		return err
	}
	counter, err := within(r, func(ctx context.Context) (api.Counter, error) {
		return call.Add(ctx, s.node, counterOf(r), string(delta))
	})
	if err != nil {
		return err
	}
	return w.sendJSON(counter)
}
