// Record shows a value whose fields are merged one by one after a split.
//
//	go run ./examples/modelling/record
package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log"
	"os"

	"github.com/agreed/agreed/examples/modelling/pair"
	"github.com/agreed/agreed/node"
)

// A field counts its edits, so that a merge can tell which side changed it.
type field struct {
	Value string
	Edits int
}

type record map[string]field

// merge takes each field from the write that edited it most, and breaks ties by value.
func merge(d node.Decision) (record, error) {
	merged := record{}
	for _, write := range append([]node.Decision{d}, d.Rivals...) {
		if len(write.Value) == 0 {
			continue // absent, or a deletion
		}
		var r record
		if err := json.Unmarshal(write.Value, &r); err != nil {
			return nil, err
		}
		for name, f := range r {
			if best := merged[name]; f.Edits > best.Edits || f.Edits == best.Edits && f.Value > best.Value {
				merged[name] = f
			}
		}
	}
	return merged, nil
}

func edit(ctx context.Context, n *node.Node, name, value string) error {
	_, err := n.Update(ctx, "customer/7", func(old node.Decision, _ bool) ([]byte, error) {
		r, err := merge(old)
		if err != nil {
			return nil, err
		}
		r[name] = field{value, r[name].Edits + 1}
		return json.Marshal(r)
	})
	return err
}

func story(ctx context.Context, p *pair.Pair, out io.Writer) error {
	show := func(when string) error {
		d, err := p.West.Get(ctx, "customer/7")
		if err != nil {
			return err
		}
		r, err := merge(d)
		fmt.Fprintf(out, "%s: %s, %s, %s; rivals: %d\n", when, r["name"].Value, r["city"].Value, r["phone"].Value, len(d.Rivals))
		return err
	}
	err := errors.Join(edit(ctx, p.East, "name", "Ada"), edit(ctx, p.East, "city", "Leeds"), edit(ctx, p.East, "phone", "555-0100"), show("together"))
	if err != nil {
		return err
	}
	err = p.Apart(func() error {
		return errors.Join(edit(ctx, p.East, "city", "Bath"), edit(ctx, p.West, "phone", "555-0199"))
	})
	if err != nil {
		return err
	}
	return errors.Join(show("healed"), edit(ctx, p.East, "name", "Ada King"), show("edited"))
}

func main() {
	if err := pair.Run(os.Stdout, story); err != nil {
		log.Fatal(err)
	}
}
