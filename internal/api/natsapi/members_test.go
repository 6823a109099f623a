package natsapi_test

import (
	"slices"
	"testing"
	"time"

	"github.com/agreed/agreed/internal/api"
	"github.com/agreed/agreed/internal/testkit/apitest"
	"github.com/agreed/agreed/node"
)

func TestAMissingMemberIsForgottenAndTooFewCannotWrite(t *testing.T) {
	t.Parallel()
	const gone = "till/3.*"
	c := connect(t, nil)
	nodes := apitest.StartLike(t, node.Config{Cluster: "shop", Round: time.Second, MinMembers: 2}, "a", "b", gone)
	c.serve(nodes.Nodes["a"], 100)
	c.wantFailure(c.request(anyNode+"forget", c.encode(fields{"name": gone})), api.CodeInvalid, "is in the group")
	c.wantFailure(c.request(anyNode+"forget", `{"name":"nobody"}`), api.CodeNotFound, "no member")
	c.wantFailure(c.request(anyNode+"forget", ""), api.CodeInvalid, "name is empty")

	nodes.Stop(t, gone, "a")
	if got := ask[api.Status](c, anyNode+"status", nil); !slices.Equal(got.Missing, []string{gone}) {
		t.Errorf("the status is %+v", got)
	}
	if got := ask[api.Forgotten](c, anyNode+"forget", fields{"name": gone}); got.Name != gone {
		t.Errorf("it forgot %q", got.Name)
	}
	if got := ask[api.Status](c, anyNode+"status", nil).Missing; len(got) > 0 {
		t.Errorf("%q are still missing", got)
	}

	nodes.Stop(t, "b", "a")
	c.wantFailure(c.request(anyNode+"put", `{"key":"k","value":"v"}`), api.CodeTooFewMembers, "needs 2")
}
