package natsapi

// StartWithMaxCalls is Start with another bound on the calls in progress.
var StartWithMaxCalls = start
