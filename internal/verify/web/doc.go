// Package web tests the daemon's HTTP side with heavy tools: its answers with
// an OpenAPI checker, and its status page with a browser.
//
// It is a module of its own because go.mod does not tell what tests need from
// what the library needs, and every user would have those tools in their graph.
package web
