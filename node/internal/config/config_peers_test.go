//go:build peers

package config

import (
	"os/exec"
	"strconv"
	"strings"
	"testing"

	"github.com/slotd/slotd/internal/testproc"
)

func TestNamesAndDefaultsAreThoseOfRedis(t *testing.T) {
	redis := testproc.Redis(t)
	out, err := exec.Command(testproc.Peer(t, "redis-cli"), "-p", strconv.Itoa(redis.Port), "config", "get", "*").Output()
	lines := strings.Split(strings.TrimSuffix(string(out), "\n"), "\n")
	if err != nil || len(lines) < 300 {
		t.Fatalf("CONFIG GET gave %d lines, %v", len(lines), err)
	}
	setByHarness := map[string]bool{"port": true, "bind": true, "dir": true, "save": true}
	defaults := Default()
	for i := 0; i < len(lines); i += 2 {
		name, want := lines[i], lines[i+1]
		if lookup(name) == nil {
			t.Errorf("%s is unknown", name)
		} else if got := get(defaults, name); got != want && !setByHarness[name] {
			t.Errorf("%s is %q, and %q in Redis", name, got, want)
		}
	}
}
