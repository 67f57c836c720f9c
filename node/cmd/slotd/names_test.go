package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/slotd/slotd/internal/testproc"
	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

// linkedAs returns the path of a link to slotd.
func linkedAs(t *testing.T, name string) string {
	path := filepath.Join(t.TempDir(), name)
	if err := os.Symlink(testproc.Built(t, "slotd"), path); err != nil {
		t.Fatal(err)
	}
	return path
}

func awaitLog(t *testing.T, s *testproc.Server, texts ...string) {
	testproc.Eventually(t, func() error {
		for _, text := range texts {
			if !strings.Contains(s.Log(), text) {
				return fmt.Errorf("the log lacks %q", text)
			}
		}
		return nil
	})
}

func TestTheVersionIsWhereScriptsLookForRedis(t *testing.T) {
	for name, want := range map[string]string{"slotd": `^slotd .*Redis server v=\d+\.\d+\.\d+\s`, "redis-sentinel": `^Redis server v=\d+\.\d+\.\d+ sha=`} {
		if output, err := exec.Command(linkedAs(t, name), "--version").Output(); err != nil || !regexp.MustCompile(want).Match(output) {
			t.Errorf("%s: %q, %v", name, output, err)
		}
	}
}

func TestUnderRedisNamesItDoesWhatThoseProgramsDo(t *testing.T) {
	primary := testproc.Slotd(t, "--appendonly", "yes")
	nodetest.Dial(t, "tcp", primary.Addr()).Expect("SAVE", "OK")
	awaitLog(t, primary, "* Ready to accept connections", "DB saved on disk")
	for name, want := range map[string][2]string{"redis-check-rdb": {"dump.rdb", "RDB looks OK"}, "valkey-check-aof": {"appendonlydir", "is valid"}} {
		if output, err := exec.Command(linkedAs(t, name), filepath.Join(primary.Dir, want[0])).Output(); err != nil || !strings.Contains(string(output), want[1]) {
			t.Errorf("%s: %q, %v", name, output, err)
		}
	}

	s := testproc.New(t, linkedAs(t, "redis-sentinel"), "--sentinel", "monitor", "main", "127.0.0.1", strconv.Itoa(primary.Port), "2")
	file := filepath.Join(s.Dir, "sentinel.conf")
	if err := os.WriteFile(file, nil, 0o600); err != nil {
		t.Fatal(err)
	}
	s.Command = append(s.Command, file)
	for range 2 { // the second run finds the primary in its file too
		s.Start()
		awaitLog(t, s, "Sentinel ID is ", "+monitor master main 127.0.0.1 ")
		nodetest.Dial(t, "tcp", s.Addr()).Await("ROLE", `["sentinel" ["main"]]`)
		s.Stop()
	}
}

func TestSettingsComeFromStandardInput(t *testing.T) {
	s := testproc.New(t, "sh", "--appendonly", "yes")
	s.Command = append(s.Command, "-c", `exec "$0" - "$@" <<END`+"\nmaxmemory 5mb\nsave\nEND", testproc.Built(t, "slotd"))
	if err := s.Spawn(); err != nil {
		t.Fatal(err)
	}
	awaitLog(t, s, "Ready to accept connections")
	c := nodetest.Dial(t, "tcp", s.Addr())
	c.Expect("PING", "PONG")
	c.Expect("CONFIG GET maxmemory", `["maxmemory" "5242880"]`)
}
