package clustersim

import (
	"errors"
	"math"

	"github.com/anishathalye/porcupine"

	"github.com/agreed/agreed/internal/protocol/core"
)

// register is one key: its state is its value, which is unique, or "" for none.
var register = porcupine.Model{
	Init: func() any { return "" },
	Step: func(before, input, _ any) (bool, any) { return input.(*operation).step(before.(string)) },
}

// step reports whether the operation's outcome fits a value, and the value after it.
func (op *operation) step(value string) (bool, string) {
	var refusal error
	writes := op.writes()
	switch kind := op.call.Op; {
	case kind == core.Propose:
		writes = value == ""
	case (kind == core.Get || kind == core.Delete) && value == "":
		writes, refusal = false, core.ErrNotFound
	case (kind == core.Replace || kind == core.DeleteVersion) && (value == "" || value != op.over):
		writes, refusal = false, core.ErrVersionMismatch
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
		answered := op.err == nil || errors.Is(op.err, core.ErrNotFound) || errors.Is(op.err, core.ErrVersionMismatch)
		switch key := op.call.Key; {
		case key == leaseKey:
		case op.unknown() && op.writes(): // it may take effect at any later time, or after all else
			byKey[key] = append(byKey[key], porcupine.Operation{Input: op, Call: op.from, Return: math.MaxInt64})
		case answered:
			byKey[key] = append(byKey[key], porcupine.Operation{Input: op, Call: op.from, Return: op.to})
		}
	}
	for key, operations := range byKey {
		if result := porcupine.CheckOperationsTimeout(register, operations, checkTime); result != porcupine.Ok {
			c.fail(linearizable, "the history of %s is not shown to be linearizable: %v", key, result)
		}
	}
}
