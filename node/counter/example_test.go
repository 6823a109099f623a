package counter_test

import (
	"context"
	"fmt"

	"github.com/agreed/agreed/node"
	"github.com/agreed/agreed/node/counter"
	"github.com/agreed/agreed/transport/mem"
)

func Example() {
	ctx := context.Background()
	n, err := node.Start(node.Config{Name: "till", Transport: mem.NewNetwork().Transport()})
	if err != nil {
		panic(err)
	}
	defer n.Close()

	fmt.Println(counter.Add(ctx, n, "stock/tea", 100))
	fmt.Println(counter.Add(ctx, n, "stock/tea", -3))
	fmt.Println(counter.Get(ctx, n, "stock/tea"))
	// Output:
	// 100 <nil>
	// 97 <nil>
	// 97 <nil>
}
