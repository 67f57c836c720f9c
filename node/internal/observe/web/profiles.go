package web

import (
	"fmt"
	"io"
	"net/http"
	"net/netip"
	"runtime/pprof"
	"runtime/trace"
	"strconv"
	"time"
)

const (
	defaultRecordingSeconds = 30
	maxRecordingSeconds     = 300
)

// profiles does without net/http/pprof, whose import would add handlers to the
// default mux of every program that embeds a node, one of which shows the
// command line with its passwords.
func profiles(allowed func(local bool) bool) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		from, err := netip.ParseAddrPort(r.RemoteAddr)
		if !allowed(err == nil && from.Addr().Unmap().IsLoopback()) {
			http.Error(w, "the http-pprof setting does not allow this", http.StatusForbidden)
			return
		}
		switch name := r.PathValue("name"); name {
		case "profile":
			record(w, r, pprof.StartCPUProfile, pprof.StopCPUProfile)
		case "trace":
			record(w, r, trace.Start, trace.Stop)
		case "allocs", "goroutine", "heap", "threadcreate":
			verbosity, _ := strconv.Atoi(r.FormValue("debug")) // zero is the binary form
			_ = pprof.Lookup(name).WriteTo(w, verbosity)       // it fails only if the client has left
		default:
			http.Error(w, "the profiles are allocs, goroutine, heap, profile, threadcreate and trace", http.StatusNotFound)
		}
	}
}

func record(w http.ResponseWriter, r *http.Request, start func(io.Writer) error, stop func()) {
	seconds := defaultRecordingSeconds
	if text := r.FormValue("seconds"); text != "" {
		var err error
		if seconds, err = strconv.Atoi(text); err != nil || seconds < 1 || seconds > maxRecordingSeconds {
			http.Error(w, fmt.Sprint("seconds must be a whole number from 1 to ", maxRecordingSeconds), http.StatusBadRequest)
			return
		}
	}
	length := time.Duration(seconds) * time.Second
	err := http.NewResponseController(w).SetWriteDeadline(time.Now().Add(length + writeTimeout))
	if err == nil {
		err = start(w)
	}
	if err != nil {
		http.Error(w, err.Error(), http.StatusConflict)
		return
	}
	defer stop()
	select {
	case <-time.After(length):
	case <-r.Context().Done():
	}
}
