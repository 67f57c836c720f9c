package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/slotd/slotd/internal/testproc"
	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

// slotd runs the program in dir until it exits, and returns what it printed.
func slotd(t *testing.T, dir string, args ...string) (output string, exitCode int) {
	t.Helper()
	cmd := exec.Command(testproc.Built(t, "slotd"), args...)
	cmd.Dir = dir
	out, err := cmd.CombinedOutput()
	if _, exited := errors.AsType[*exec.ExitError](err); err != nil && !exited {
		t.Fatal(err)
	}
	return string(out), cmd.ProcessState.ExitCode()
}

func read(path string) string {
	text, _ := os.ReadFile(path)
	return string(text)
}

func TestHelpFitsAScreen(t *testing.T) {
	output, _ := slotd(t, t.TempDir(), "--help")
	if lines := strings.Count(output, "\n"); lines > 24 {
		t.Errorf("%d lines", lines)
	}
	for line := range strings.SplitSeq(output, "\n") {
		if len(line) > 80 {
			t.Errorf("%d columns: %s", len(line), line)
		}
	}
}

func TestHelpVersionAndMistakes(t *testing.T) {
	for _, tc := range []struct {
		args, want string
		exitCode   int
	}{
		{"--help", "slotd --help settings", 0},
		{"--help settings", "  --maxmemory <size or percentage>\n", 0},
		{"-v", "Redis v=8.6.", 0},
		{"missing.conf", "slotd: open missing.conf: no such file", 1},
		{"--port many", `slotd: command line: port "many": argument couldn't be parsed`, 1},
		{"--logfile no/such/log", "slotd: logfile: open ", 1},
	} {
		dir := t.TempDir()
		output, exitCode := slotd(t, dir, strings.Fields(tc.args)...)
		if files, _ := os.ReadDir(dir); !strings.Contains(output, tc.want) || exitCode != tc.exitCode || len(files) > 0 {
			t.Errorf("%s: exit code %d, files %v, output:\n%s", tc.args, exitCode, files, output)
		}
	}
}

func TestSignalsStopTheNodeCleanly(t *testing.T) {
	for _, sig := range []syscall.Signal{syscall.SIGTERM, syscall.SIGINT} {
		s := testproc.Slotd(t, "--pidfile", "slotd.pid")
		pidFile := filepath.Join(s.Dir, "slotd.pid")
		testproc.Eventually(t, func() error {
			if got := read(pidFile); got != fmt.Sprintln(s.PID()) {
				return fmt.Errorf("the pidfile holds %q", got)
			}
			return nil
		})
		s.Signal(syscall.SIGHUP)
		s.Signal(sig)
		if exitCode := s.Wait(); exitCode != 0 || read(pidFile) != "" || !strings.Contains(s.Log(), "msg=stopped") {
			t.Errorf("%v: exit code %d, pidfile %q", sig, exitCode, read(pidFile))
		}
	}
}

func TestLogFollowsRotationAndLevel(t *testing.T) {
	s := testproc.Slotd(t, "--logfile", "log", "--log-format", "json", "--enable-debug-command", "yes", "--masterauth", "s3cret")
	c, log := nodetest.Dial(t, "tcp", s.Addr()), filepath.Join(s.Dir, "log")
	if err := os.Rename(log, log+".1"); err != nil {
		t.Fatal(err)
	}
	c.Do("DEBUG", "LOG", "two\nlines")
	c.Expect("CONFIG SET loglevel nothing", "OK")
	c.Do("DEBUG", "LOG", "unheard")

	var messages []string
	for line := range strings.Lines(read(log)) {
		var record struct{ Message string }
		if err := json.Unmarshal([]byte(line), &record); err != nil {
			t.Fatalf("%q: %v", line, err)
		}
		messages = append(messages, record.Message)
	}
	if got := strings.Join(messages, ""); got != "two\nlines" || strings.Contains(read(log+".1"), "s3cret") {
		t.Errorf("logged %q after:\n%s", got, read(log+".1"))
	}
}

func TestDaemonReturnsOnceItListens(t *testing.T) {
	dir, port := t.TempDir(), strconv.Itoa(testproc.FreePort(t))
	args := []string{"--daemonize", "yes", "--port", port, "--bind", "127.0.0.1", "--save", "", "--pidfile", "pid"}
	if output, exitCode := slotd(t, dir, args...); exitCode != 0 || output != "" {
		t.Fatalf("exit code %d: %s", exitCode, output)
	}
	pidFile := filepath.Join(dir, "pid")
	pid, err := strconv.Atoi(strings.TrimSpace(read(pidFile)))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if read(pidFile) != "" {
			_ = syscall.Kill(pid, syscall.SIGKILL)
		}
	})

	output, exitCode := slotd(t, dir, args...)
	if exitCode != 1 || !strings.Contains(output, "address already in use") || read(pidFile) != fmt.Sprintln(pid) {
		t.Errorf("a second daemon: exit code %d, pidfile %q, output %s", exitCode, read(pidFile), output)
	}

	c := nodetest.Dial(t, "tcp", "127.0.0.1:"+port)
	c.Await("INFO server", fmt.Sprintf(`process_id:%d\r`, pid))
	c.Send("SHUTDOWN")
	testproc.Eventually(t, func() error {
		if read(pidFile) != "" {
			return errors.New("the pidfile is still there")
		}
		return nil
	})
}

func TestSystemdIsToldAndTheNodeStaysInTheForeground(t *testing.T) {
	t.Setenv("NOTIFY_SOCKET", filepath.Join(t.TempDir(), "n"))
	systemd, err := net.ListenPacket("unixgram", os.Getenv("NOTIFY_SOCKET"))
	if err != nil {
		t.Fatal(err)
	}
	defer systemd.Close()
	s := testproc.Slotd(t, "--supervised", "auto", "--daemonize", "yes")

	message := make([]byte, 64)
	_ = systemd.SetReadDeadline(time.Now().Add(time.Minute))
	n, _, err := systemd.ReadFrom(message)
	if string(message[:n]) != "READY=1\n" {
		t.Errorf("got %q, %v", message[:n], err)
	}
	nodetest.Dial(t, "tcp", s.Addr()).Await("INFO server", fmt.Sprintf(`process_id:%d\r`, s.PID()))
}
