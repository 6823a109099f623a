package clustersim

import (
	"errors"
	"math"

	"github.com/anishathalye/porcupine"

	"github.com/agreed/agreed/internal/protocol/replica"
)

// register is one key: its state is its value, which is unique, or "" for none.
func register(initial string) porcupine.Model {
	return porcupine.Model{
		Init: func() any { return initial },
		Step: func(before, input, _ any) (bool, any) { return input.(*operation).step(before.(string)) },
	}
}

// step reports whether the operation's outcome fits a value, and the value after it.
func (op *operation) step(value string) (bool, string) {
	var refusal error
	writes := op.writes()
	switch kind := op.call.Op; {
	case kind == replica.Propose:
		writes = value == ""
	case (kind == replica.Get || kind == replica.Delete) && value == "":
		writes, refusal = false, replica.ErrNotFound
	case (kind == replica.Replace || kind == replica.Update || kind == replica.DeleteVersion) && (value == "" || value != op.over):
		writes, refusal = false, replica.ErrVersionMismatch
	}
	if writes {
		value = op.call.Value
	}
	switch {
	case op.unknown():
		return true, value
	case refusal != nil:
		return errors.Is(op.err, refusal), value
	}
	return op.err == nil && op.call.Won == writes && op.call.Entry.Value == value, value
}

func (c *cluster) checkLinearizable() {
	byKey := map[string][]porcupine.Operation{}
	for _, op := range c.history.operations {
		answered := op.err == nil || errors.Is(op.err, replica.ErrNotFound) || errors.Is(op.err, replica.ErrVersionMismatch)
		switch key := op.call.Key; {
		case key == leaseKey, isCounter(key), op.from < c.history.since:
		case op.unknown() && op.writes(): // it may take effect at any later time, or after all else
			byKey[key] = append(byKey[key], porcupine.Operation{Input: op, Call: op.from, Return: math.MaxInt64})
		case answered:
			byKey[key] = append(byKey[key], porcupine.Operation{Input: op, Call: op.from, Return: op.to})
		}
	}
	for key, operations := range byKey {
		if result := porcupine.CheckOperationsTimeout(register(c.history.initial[key]), operations, checkTime); result != porcupine.Ok {
			c.fail(linearizable, "the history of %s is not shown to be linearizable: %v", key, result)
		}
	}
}
