// Package console serves the model of a cluster to a browser, with the page that shows it.
package console

import (
	"bytes"
	"context"
	"crypto/rand"
	"crypto/subtle"
	"embed"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/netip"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"golang.org/x/net/netutil"

	"github.com/slotd/slotd/clustertool/internal/watch"
)

const (
	maxConnections = 64
	maxHeaderBytes = 64 << 10 // a browser sends the cookies of everything else on localhost
	requestTimeout = 30 * time.Second
	// policy lets the page load nothing from elsewhere, and run no script that is made from text.
	policy = "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src data:; " +
		"base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"
)

//go:embed page
var page embed.FS

// routes has each file of the page, and its type, by path.
var routes = map[string][2]string{
	"/":            {"page/index.html", "text/html"},
	"/console.css": {"page/console.css", "text/css"},
	"/dom.js":      {"page/dom.js", "text/javascript"},
	"/charts.js":   {"page/charts.js", "text/javascript"},
	"/slotmap.js":  {"page/slotmap.js", "text/javascript"},
	"/panels.js":   {"page/panels.js", "text/javascript"},
	"/console.js":  {"page/console.js", "text/javascript"},
}

func isLoopback(host string) bool {
	ip, err := netip.ParseAddr(host)
	return strings.EqualFold(host, "localhost") || err == nil && ip.IsLoopback()
}

// CheckListen returns an error unless addr is a port on loopback.
func CheckListen(addr string) error {
	host, port, _ := net.SplitHostPort(addr)
	if _, err := strconv.ParseUint(port, 10, 16); err != nil || !isLoopback(host) {
		return fmt.Errorf("--listen is %q, but the console listens only on loopback, such as 127.0.0.1:8080: reach it from elsewhere with ssh -L", addr)
	}
	return nil
}

// Serve serves until ctx ends. It calls ready with the page's address once there is a model.
func Serve(ctx context.Context, w *watch.Watcher, interval time.Duration, addr string, ready func(url string)) error {
	listener, err := net.Listen("tcp", addr)
	if err != nil {
		return err
	}
	defer listener.Close()
	if ip := listener.Addr().(*net.TCPAddr).IP; !ip.IsLoopback() {
		return fmt.Errorf("%s is %s, which is not loopback", addr, ip)
	}
	h, first := &handler{token: rand.Text()}, make(chan struct{})
	go w.Run(ctx, interval, func(m *watch.Model) bool {
		if h.model.Swap(m) == nil {
			close(first)
		}
		return true
	})
	select {
	case <-first:
	case <-ctx.Done():
		return nil
	}
	server := &http.Server{Handler: h, ReadTimeout: requestTimeout, WriteTimeout: requestTimeout, MaxHeaderBytes: maxHeaderBytes}
	context.AfterFunc(ctx, func() { _ = server.Close() })
	ready(fmt.Sprintf("http://%s/?token=%s", listener.Addr(), h.token))
	if err := server.Serve(netutil.LimitListener(listener, maxConnections)); !errors.Is(err, http.ErrServerClosed) {
		return err
	}
	return nil
}

type handler struct {
	token string
	model atomic.Pointer[watch.Model]
}

func (h *handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Content-Security-Policy", policy)
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("Referrer-Policy", "no-referrer")
	w.Header().Set("X-Content-Type-Options", "nosniff")
	w.Header().Set("Cross-Origin-Resource-Policy", "same-origin")

	// Any port will do, as ssh may forward from another. A foreign name means that its DNS points here.
	host, _, err := net.SplitHostPort(r.Host)
	if err != nil {
		host = strings.Trim(r.Host, "[]")
	}
	// No cookie holds the token, since a browser would send that to every other port of this host.
	token, bearer := strings.CutPrefix(r.Header.Get("Authorization"), "Bearer ")
	if !bearer {
		token = r.URL.Query().Get("token")
	}
	route, found := routes[r.URL.Path]
	switch {
	case !isLoopback(host):
		http.Error(w, "The console answers only as localhost, or at a loopback address.", http.StatusForbidden)
	case subtle.ConstantTimeCompare([]byte(token), []byte(h.token)) != 1:
		w.Header().Set("WWW-Authenticate", "Bearer")
		http.Error(w, "Open the address that clustertool console has printed, with its token.", http.StatusUnauthorized)
	case r.Method != http.MethodGet && r.Method != http.MethodHead:
		w.Header().Set("Allow", "GET, HEAD")
		http.Error(w, "The console only reads.", http.StatusMethodNotAllowed)
	case r.URL.Path == "/model":
		w.Header().Set("Content-Type", "application/json")
		_ = json.NewEncoder(w).Encode(h.model.Load()) // the browser has gone
	case found:
		text, _ := page.ReadFile(route[0]) // a test asks for every route
		w.Header().Set("Content-Type", route[1]+"; charset=utf-8")
		_, _ = w.Write(bytes.ReplaceAll(text, []byte("?token=TOKEN"), []byte("?token="+h.token)))
	default:
		http.NotFound(w, r)
	}
}
