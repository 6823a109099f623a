// Package clustersim is a seeded simulation of whole clusters: the real codec,
// links, round clock and node, in one goroutine. It is all tests.
//
//	go test ./internal/verify/clustersim -run Seeds -seeds 10000
//	go test ./internal/verify/clustersim -run Seeds -seed 1234 -v
//
// The second replays one seed, and tells its story.
package clustersim
