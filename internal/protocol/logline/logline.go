// Package logline is what the protocol has to say, as plain values. Writing
// them is I/O, and so the driver's job.
package logline

import "github.com/hashicorp/go-hclog"

// A Line is one entry of the log.
type Line struct {
	Level hclog.Level
	// Topic says which lines are limited together. Of those that are held
	// back, the last is logged later, so the log ends on the truth.
	Topic  string
	Text   string
	Fields []Field
}

// A Field is a detail of a Line. Its value may be anyone's text.
type Field struct{ Name, Value string }
