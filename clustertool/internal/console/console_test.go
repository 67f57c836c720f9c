package console

import (
	"net/http"
	"net/http/httptest"
	"regexp"
	"strings"
	"testing"

	"github.com/slotd/slotd/clustertool/internal/watch"
)

func request(method, host, target string) *httptest.ResponseRecorder {
	h, r, w := &handler{token: "right"}, httptest.NewRequest(method, target, nil), httptest.NewRecorder()
	h.model.Store(&watch.Model{Addr: "private"})
	r.Host = host
	h.ServeHTTP(w, r)
	return w
}

func TestOnlyAReadWithTheTokenOnLoopbackIsServed(t *testing.T) {
	for _, c := range []struct {
		method, host, target string
		want                 int
	}{
		{"GET", "127.0.0.1:80", "/model?token=right", http.StatusOK},
		{"GET", "localhost:9", "/model?token=right", http.StatusOK},
		{"GET", "[::1]", "/model?token=right", http.StatusOK},
		{"GET", "127.0.0.1:80", "/model", http.StatusUnauthorized},
		{"GET", "127.0.0.1:80", "/?token=wrong", http.StatusUnauthorized},
		{"GET", "localhost.example.com:80", "/model?token=right", http.StatusForbidden},
		{"GET", "127.0.0.1.example.com", "/model?token=right", http.StatusForbidden},
		{"GET", "", "/model?token=right", http.StatusForbidden},
		{"POST", "127.0.0.1:80", "/model?token=right", http.StatusMethodNotAllowed},
		{"GET", "127.0.0.1:80", "/page/../console.go?token=right", http.StatusNotFound},
	} {
		if got := request(c.method, c.host, c.target); got.Code != c.want || strings.Contains(got.Body.String(), "private") != (c.want == http.StatusOK) {
			t.Errorf("%v: got %d and %s", c, got.Code, got.Body)
		}
	}
	for addr, allowed := range map[string]bool{"127.0.0.1:0": true, "[::1]:80": true, "localhost:80": true, ":80": false, "0.0.0.0:80": false, "192.0.2.1:80": false} {
		if err := CheckListen(addr); (err == nil) != allowed {
			t.Errorf("%s: %v", addr, err)
		}
	}
}

func TestThePageNeedsOnlyItsOwnFiles(t *testing.T) {
	links := regexp.MustCompile(`(?:src|href)="([^"]*)"`).FindAllStringSubmatch(request("GET", "localhost", "/?token=right").Body.String(), -1)
	if len(links) != len(routes) { // one is the empty icon
		t.Errorf("the page has %d links, and there are %d routes", len(links), len(routes))
	}
	for _, link := range links[1:] {
		if got := request("GET", "localhost", "/"+link[1]); got.Code != http.StatusOK || got.Body.Len() == 0 {
			t.Errorf("%s: got %d", link[1], got.Code)
		}
	}
}
