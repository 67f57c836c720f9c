package engine_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

func renaming(lines ...string) (flags []string) {
	for _, line := range lines {
		flags = append(flags, "--rename-command", line)
	}
	return flags
}

func TestRenamedCommandHasOnlyItsNewName(t *testing.T) {
	c := nodetest.Start(t, renaming(`FLUSHALL ""`, "config Hidden", "get tmp", "strlen get", "tmp strlen")...).Dial()
	c.Expect("SET k value", "OK")
	c.Expect("GET k", "5")
	c.Expect("STRLEN k", `"value"`)
	c.Expect("hIDDEN SET timeout 0", "OK")
	c.Expect("ACL SETUSER u +config|get", "OK")
	c.Expect("ACL DRYRUN u hidden get x", "OK")
	for request, want := range map[string]string{
		"flushall":                     "unknown command 'flushall'",
		"CONFIG":                       "unknown command 'CONFIG'",
		"CONFIG GET timeout":           "unknown command 'CONFIG'",
		"CONFIG SET masterauth s3cret": "'SET' 'masterauth' '(redacted)'",
		"tmp k":                        "unknown command 'tmp'",
		"hidden nosuch":                "unknown subcommand 'nosuch'",
	} {
		if got := c.Do(strings.Fields(request)...).String(); !strings.Contains(got, want) {
			t.Errorf("%s: got %s, want %s", request, got, want)
		}
	}
	c.Expect("MULTI", "OK")
	c.Expect("GET k", "QUEUED")
	c.Expect("EXEC", "[5]")
}

func TestJournalHasTheOriginalNames(t *testing.T) {
	flags := append(renaming("set put", `del ""`), "--appendonly", "yes")
	n := nodetest.Start(t, flags...)
	c, replica := n.Dial(), nodetest.Start(t, renaming(`set ""`, `del ""`)...).Dial()
	replica.Expect(fmt.Sprint("REPLICAOF 127.0.0.1 ", n.Port), "OK")
	replica.Await("ROLE", "connected")
	c.Expect("PUT gone v PX 1", "OK")
	c.Await("EXISTS gone", "0")
	c.Expect("PUT k v", "OK")
	replica.Await("GET k", `"v"`)
	replica.Expect("DBSIZE", "1")
	n.Restart()
	n.Dial().Expect("GET k", `"v"`)
}

func TestBadRenameStopsTheStart(t *testing.T) {
	for line, want := range map[string]string{
		"nosuch x": `command line: rename-command: there is no command "nosuch"`,
		"get SET":  "command line: rename-command: the new name of GET is taken",
	} {
		if err := nodetest.Start(t).TryRestart(renaming(line)...); err == nil || err.Error() != want {
			t.Errorf("%s: %v", line, err)
		}
	}
}
