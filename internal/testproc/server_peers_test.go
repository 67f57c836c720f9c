//go:build peers

package testproc

import (
	"strings"
	"testing"
)

func TestServerRestartsOnItsPort(t *testing.T) {
	s := Redis(t)
	firstPID := s.PID()
	s.Kill()
	if s.answers() {
		t.Fatal("a killed server answers")
	}
	s.Start()
	if !s.answers() || s.PID() == firstPID {
		t.Fatal("no new process answers")
	}
	if code := s.Stop(); code != 0 {
		t.Fatalf("exit code %d after SIGTERM", code)
	}
}

func TestFailedStartShowsTheLog(t *testing.T) {
	err := New(t, Peer(t, "redis-server"), "--no-such-setting", "1").Launch()
	if err == nil || !strings.Contains(err.Error(), "no-such-setting") {
		t.Fatalf("got %v, want the server's complaint", err)
	}
}
