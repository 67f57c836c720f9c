// Package web serves a node's HTTP port: probes, metrics and profiles.
package web

import (
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"sync"
	"time"

	"golang.org/x/net/netutil"

	"github.com/slotd/slotd/node/internal/status/condition"
)

// Nobody gives a password here, so each cost that a peer can cause is bounded.
const (
	maxConnections = 64 // at each address; more wait in the kernel
	maxHeaderBytes = 16 << 10
	readTimeout    = 5 * time.Second
	writeTimeout   = 30 * time.Second
	idleTimeout    = 5 * time.Second
)

// Node is what the server reports on.
type Node struct {
	// Healthy returns why the node is not. Neither it nor Conditions waits.
	Healthy    func() error
	Conditions func() condition.List
	Metrics    http.Handler
	// MayProfile is told whether the request comes from a loopback address.
	MayProfile func(local bool) bool
	Log        *slog.Logger
}

// Server owns the listeners of the HTTP port.
type Server struct {
	listeners []net.Listener
	http      http.Server
	serving   sync.WaitGroup
}

// New returns a server whose clients wait in the kernel until Serve.
func New(listeners []net.Listener) *Server { return &Server{listeners: listeners} }

// Serve starts answering.
func (s *Server) Serve(node Node) {
	mux := http.NewServeMux()
	mux.Handle("GET /healthz", probe(node.Healthy))
	mux.Handle("GET /readyz", readiness(node.Conditions))
	mux.Handle("GET /metrics", node.Metrics)
	mux.Handle("GET /debug/pprof/{name...}", profiles(node.MayProfile))
	s.http = http.Server{
		Handler: mux, MaxHeaderBytes: maxHeaderBytes,
		ReadTimeout: readTimeout, WriteTimeout: writeTimeout, IdleTimeout: idleTimeout,
		ErrorLog: slog.NewLogLogger(node.Log.Handler(), slog.LevelWarn),
	}
	for _, listener := range s.listeners {
		s.serving.Go(func() {
			if err := s.http.Serve(netutil.LimitListener(listener, maxConnections)); !errors.Is(err, http.ErrServerClosed) {
				node.Log.Error("no longer serving HTTP", "address", listener.Addr(), "error", err)
			}
		})
	}
}

// Close drops every connection and frees the port.
func (s *Server) Close() {
	_ = s.http.Close() // nothing in flight is worth keeping
	s.serving.Wait()
	for _, listener := range s.listeners {
		_ = listener.Close() // it is still open if Serve was never called
	}
}

func probe(check func() error) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		if err := check(); err != nil {
			http.Error(w, err.Error(), http.StatusServiceUnavailable)
			return
		}
		fmt.Fprintln(w, "ok")
	}
}

func readiness(conditions func() condition.List) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		list := conditions()
		w.Header().Set("Content-Type", "text/plain; charset=utf-8")
		if !list.Ready() {
			w.WriteHeader(http.StatusServiceUnavailable)
		}
		fmt.Fprint(w, list)
	}
}
