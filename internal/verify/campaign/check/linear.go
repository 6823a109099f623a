package check

import (
	"fmt"
	"maps"
	"math"
	"path/filepath"
	"slices"
	"time"

	"github.com/anishathalye/porcupine"
)

// register is the model of one key. Its state is the key's value.
var register = porcupine.Model{
	Init: func() any { return "" },
	Step: func(state, input, _ any) (bool, any) {
		value, _ := state.(string)
		c, _ := input.(Call)
		return step(value, c)
	},
	DescribeOperation: func(input, _ any) string { return fmt.Sprint(input) },
}

func step(value string, c Call) (legal bool, next string) {
	var writes bool
	switch c.Op {
	case Get:
		return c.Saw == value, value
	case Put:
		writes = true
	case Propose:
		writes = value == ""
	case Replace, Delete:
		writes = value != "" && (c.Over == "" || c.Over == value)
	}
	if writes {
		return c.Outcome != Declined, c.Value
	}
	return c.Outcome == Unknown || c.Outcome == Declined && (c.Op != Propose || c.Saw == value), value
}

// Linearizable checks each key's calls with Porcupine. For the first key that
// fails, it leaves a picture of the history in dir. Running out of patience is a
// failure too.
func Linearizable(history []Call, patience time.Duration, dir string) error {
	byKey := map[string][]porcupine.Operation{}
	for _, c := range history {
		op := porcupine.Operation{ClientId: c.Worker, Input: c, Call: int64(c.Start), Return: int64(c.End)}
		switch c.Outcome {
		case NoEffect, Misjudged:
			continue
		case Unknown:
			op.Return = math.MaxInt64 // it may take effect at any later time, or never
		}
		byKey[c.Key] = append(byKey[c.Key], op)
	}
	for _, key := range slices.Sorted(maps.Keys(byKey)) {
		switch porcupine.CheckOperationsTimeout(register, byKey[key], patience) {
		case porcupine.Illegal:
			return explain(key, byKey[key], patience, filepath.Join(dir, "history.html"))
		case porcupine.Unknown:
			return fmt.Errorf("the %d calls on %s could not be judged in %v", len(byKey[key]), key, patience)
		}
	}
	return nil
}

func explain(key string, ops []porcupine.Operation, patience time.Duration, picture string) error {
	_, info := porcupine.CheckOperationsVerbose(register, ops, patience)
	var longest []int
	for _, order := range slices.Concat(info.PartialLinearizations()...) {
		if len(order) > len(longest) {
			longest = order
		}
	}
	// Of the calls that the longest legal order leaves out, the first to end is
	// the one that could not be placed.
	stuck := porcupine.Operation{Return: math.MaxInt64}
	longest = slices.Sorted(slices.Values(longest))
	for i, op := range ops {
		if _, placed := slices.BinarySearch(longest, i); !placed && op.Return < stuck.Return {
			stuck = op
		}
	}
	if err := porcupine.VisualizePath(register, info, picture); err != nil {
		picture = fmt.Sprintf("no picture: %v", err)
	}
	return fmt.Errorf("the calls on %s are not linearizable (%s); no order explains: %v", key, picture, stuck.Input)
}
