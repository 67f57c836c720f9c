package cli

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"testing"

	"github.com/redis/go-redis/v9/logging"

	"github.com/slotd/slotd/internal/testproc"
)

func TestMain(m *testing.M) {
	logging.Disable()
	// These tests mostly wait for processes and timeouts, so more run at once than
	// there are cores. A -parallel flag is parsed later, and wins.
	if err := flag.Set("test.parallel", strconv.Itoa(max(6, runtime.GOMAXPROCS(0)))); err != nil {
		panic(err)
	}
	m.Run()
}

// outcome is what a command line did.
type outcome struct {
	t      *testing.T
	args   []string
	code   int
	output string // both streams
}

func run(t *testing.T, args ...string) outcome {
	return answering(t, "", args...)
}

func answering(t *testing.T, input string, args ...string) outcome {
	var output strings.Builder
	ctx := context.WithoutCancel(t.Context()) // cleanups run commands too
	code := Run(ctx, args, strings.NewReader(input), &output, &output)
	return outcome{t, args, code, output.String()}
}

func (o outcome) check(code int, phrases ...string) error {
	for _, phrase := range append(phrases, "") {
		if o.code != code || !strings.Contains(o.output, phrase) {
			return fmt.Errorf("%q: want exit code %d and %q, got %d and:\n%s", o.args, code, phrase, o.code, o.output)
		}
	}
	return nil
}

// expect fails the test unless the exit code and every phrase are there.
func (o outcome) expect(code int, phrases ...string) outcome {
	o.t.Helper()
	if err := o.check(code, phrases...); err != nil {
		o.t.Fatal(err)
	}
	return o
}

func TestMistakesInTheCommandLine(t *testing.T) {
	run(t, "frobnicate").expect(exitUsage, "unknown command")
	run(t, "check").expect(exitUsage, "address is missing", "Usage: clustertool check ADDR")
	run(t, "check", "7000").expect(exitUsage, `"7000" is not an address`)
	run(t, "create", "127.0.0.1:7000", "127.0.0.1:70000").expect(exitUsage, `"127.0.0.1:70000" is not an address`)
	run(t, "create", "127.0.0.1:7000", "--replicas", "many").expect(exitUsage, "--replicas")
	run(t, "call", "127.0.0.1:7000").expect(exitUsage, "a command")
	run(t, "up", "--durability", "mixed").expect(exitUsage, "the modes are async and quorum")
	run(t, "--help").expect(0, "create", "check", "call", "failover", "up", "down")
}

func TestUnreachableNodeIsNamed(t *testing.T) {
	addr := "127.0.0.1:" + strconv.Itoa(testproc.FreePort(t))
	for _, args := range [][]string{{"check", addr}, {"create", addr}, {"failover", addr}, {"call", addr, "PING"}} {
		run(t, args...).expect(exitFailure, addr+" is unreachable", "refused")
	}
	run(t, "call", addr, "subscribe", "news").expect(exitFailure, "SUBSCRIBE streams replies")
}

// failingServer writes a program that complains and exits.
func failingServer(t *testing.T) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "server")
	if err := os.WriteFile(path, []byte("#!/bin/sh\necho out of luck\nexit 1\n"), 0o755); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestUpRefusesBeforeItWritesAnything(t *testing.T) {
	port := testproc.FreePorts(t, 3)
	busPort := strconv.Itoa(port + 10002)
	listener, err := net.Listen("tcp", "127.0.0.1:"+busPort)
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()

	dir, server := filepath.Join(t.TempDir(), "cluster"), failingServer(t)
	up := func(args ...string) outcome {
		return run(t, append([]string{"up", "--dir", dir, "--server", server, "--port", strconv.Itoa(port), "--replicas", "0"}, args...)...)
	}
	up().expect(exitFailure, "port "+busPort+" is already in use", "--port")
	up("--port", "60000").expect(exitFailure, "--port must be from 1 to 55533")
	up("--primaries", "0").expect(exitFailure, "at least 1")
	up("--primaries", "9223372036854775807", "--replicas", "1").expect(exitFailure, "at most 200")
	up("--server", filepath.Join(dir, "absent")).expect(exitFailure, "cannot find the server")
	run(t, "down", "--dir", dir).expect(0, "No node is running")
	if _, err := os.Stat(dir); !errors.Is(err, os.ErrNotExist) {
		t.Errorf("the folder was made: %v", err)
	}
}

func TestUpShowsWhyANodeStopped(t *testing.T) {
	dir, port := t.TempDir(), strconv.Itoa(testproc.FreePort(t))
	run(t, "up", "--dir", dir, "--port", port, "--primaries", "1", "--replicas", "0", "--server", failingServer(t)).
		expect(exitFailure, "127.0.0.1:"+port+" stopped while starting", "out of luck")

	// The pid file is stale now. Were its number believed, this test would get the signal.
	if err := os.WriteFile(filepath.Join(dir, port, "slotd.pid"), []byte(strconv.Itoa(os.Getpid())), 0o644); err != nil {
		t.Fatal(err)
	}
	run(t, "down", "--dir", dir).expect(0, "No node is running")
}

func TestFormatReply(t *testing.T) {
	for want, reply := range map[string]any{
		"hello, wörld":           "hello, wörld",
		"-7":                     int64(-7),
		"(nil)":                  nil,
		`"(nil)"`:                "(nil)",
		`""`:                     "",
		`"a\nb"`:                 "a\nb",
		`"\x1b[2J\xff\n"`:        "\x1b[2J\xff\n",
		"# Server\nport:1":       "# Server\r\nport:1\r\n",
		"(empty array)":          []any{},
		"id => 3\nproto => 3":    map[any]any{"proto": int64(3), "id": int64(3)},
		"1) (error) ERR no":      []any{errors.New("ERR no")},
		"1) a\n2) 1) b\n   2) c": []any{"a", []any{"b", "c"}},
	} {
		if got := formatReply(reply); got != want {
			t.Errorf("%#v: got %s, want %s", reply, got, want)
		}
	}
}

func TestOutputCannotSteerTheTerminal(t *testing.T) {
	var got strings.Builder
	fmt.Fprint(escapingWriter{&got}, "é\t\x1b[2J\r\u202e\x9b\n")
	if want := "é\t" + `\x1b[2J\r\u202e\x9b` + "\n"; got.String() != want {
		t.Errorf("got %q, want %q", got.String(), want)
	}
}
