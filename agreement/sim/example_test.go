package sim_test

import (
	"context"
	"fmt"
	"log"

	"github.com/agreed/agreed/agreement"
	"github.com/agreed/agreed/agreement/sim"
)

// One lost frame fails the link b-c, so c's input never reaches the others.
func Example() {
	result, err := sim.Run(context.Background(), sim.Config{
		Nodes: []agreement.Input{
			{Name: "a", Value: agreement.Value{Rank: 1}},
			{Name: "b", Value: agreement.Value{Rank: 2}},
			{Name: "c", Value: agreement.Value{Rank: 3}},
		},
		Links: []sim.Link{{A: "a", B: "b"}, {A: "b", B: "c"}},
		Drops: []sim.Drop{{Round: 1, From: "c", To: "b"}},
	})
	if err != nil {
		log.Fatal(err)
	}
	for _, node := range result.Nodes {
		fmt.Println(node.Name, "decided", node.Decision.Rank, "in round", node.Decision.Round)
	}
	fmt.Println("failed:", result.Failed, "stretch:", result.Stretch, "violations:", result.Violations)
	// Output:
	// a decided 2 in round 2
	// b decided 2 in round 2
	// c decided 3 in round 2
	// failed: [b-c] stretch: 2 violations: []
}
