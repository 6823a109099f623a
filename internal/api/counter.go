package api

// A Counter is a counter's total in the node's group.
type Counter struct {
	Name  string `json:"name"`
	Total int64  `json:"total"`
}
