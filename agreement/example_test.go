package agreement_test

import (
	"fmt"
	"log"

	"github.com/agreed/agreed/agreement"
)

// Two nodes with one link between them: what one sends is what the other receives.
func Example() {
	node := func(name, value string) *agreement.Machine {
		m, err := agreement.New(agreement.Config{Name: name, Ports: 1, Input: agreement.Value{Data: []byte(value)}})
		if err != nil {
			log.Fatal(err)
		}
		return m
	}
	a, b := node("a", "red"), node("b", "blue")

	fromA, fromB := a.Start(), b.Start()
	for !a.Halted() || !b.Halted() {
		fromA, fromB = a.Step(fromB), b.Step(fromA)
	}

	for _, m := range []*agreement.Machine{a, b} {
		d, _ := m.Decision()
		fmt.Printf("%s, from %s, in round %d\n", d.Data, d.Name, d.Round)
	}
	// Output:
	// red, from a, in round 2
	// red, from a, in round 2
}
