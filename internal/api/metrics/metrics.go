// Package metrics reports a node, its HTTP API and its process to Prometheus.
package metrics

import (
	"net/http"
	"strconv"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/agreed/agreed/node"
)

// Metrics is an [http.Handler] that serves the metrics of one node.
type Metrics struct {
	http.Handler
	requests  *prometheus.CounterVec
	durations *prometheus.HistogramVec
}

// New returns the node's metrics. A scrape never waits for the node.
func New(n *node.Node) *Metrics {
	registry := prometheus.NewRegistry()
	m := &Metrics{
		Handler: promhttp.HandlerFor(registry, promhttp.HandlerOpts{}),
		requests: prometheus.NewCounterVec(prometheus.CounterOpts{
			Name: "agreed_http_requests_total",
			Help: "HTTP requests answered.",
		}, []string{"route", "method", "code"}),
		durations: prometheus.NewHistogramVec(prometheus.HistogramOpts{
			Name:    "agreed_http_request_duration_seconds",
			Help:    "Time to answer an HTTP request, streams apart.",
			Buckets: []float64{.0001, .00025, .0005, .001, .0025, .005, .01, .025, .05, .1, .25, .5, 1, 2.5, 10},
		}, []string{"route", "method"}),
	}
	registry.MustRegister(
		nodeCollector{n}, m.requests, m.durations,
		collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}),
	)
	return m
}

// CountRequest counts an answered request. Each route and method is a series
// for ever, so they must come from a fixed set, not from the request.
func (m *Metrics) CountRequest(route, method string, status int) {
	m.requests.WithLabelValues(route, method, strconv.Itoa(status)).Inc()
}

// TimeRequest records how long a request took, with labels as in CountRequest.
func (m *Metrics) TimeRequest(route, method string, took time.Duration) {
	m.durations.WithLabelValues(route, method).Observe(took.Seconds())
}
