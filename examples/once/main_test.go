package main

import (
	"strings"
	"testing"

	"github.com/agreed/agreed/internal/testkit/natstest"
)

func TestEveryCopyUsesTheNewestSchema(t *testing.T) {
	var out strings.Builder
	if err := run(t.Context(), natstest.Server(t, nil).ClientURL(), &out); err != nil {
		t.Fatal(err)
	}
	if strings.Count(out.String(), "uses schema-12.sql, from web-2\n") != 3 {
		t.Errorf("got:\n%s", &out)
	}
}
