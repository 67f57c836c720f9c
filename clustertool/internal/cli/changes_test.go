package cli

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"
)

type feedLine struct {
	Type, Command, Cursor string
	Keys, Args            []string
	Base64                bool
}

func feedLines(t *testing.T, output string) (lines []feedLine) {
	for text := range strings.Lines(output) {
		var line feedLine
		if text[0] != '{' {
			continue
		} else if err := json.Unmarshal([]byte(text), &line); err != nil {
			t.Fatalf("%q: %v", text, err)
		}
		lines = append(lines, line)
	}
	return lines
}

func TestTheFeedKeepsEachKeysOrderThroughMovesAndResumes(t *testing.T) {
	t.Parallel()
	nodes := startShards(t, 2, "0")
	addr, cursorFile := nodes[0].Addr(), filepath.Join(t.TempDir(), "cursor")
	args := []string{"changes", "--from", addr, "--follow", "--json", "--cursor-file", cursorFile}
	first := launch(t, args...).await(`"cursor"`, 1)
	stop := count(t, addr, "{b}one", "{b}two", "{a}three")
	run(t, "reshard", addr, "--to", nodes[1].Addr(), "--range", "3300", "--yes").expect(0)
	first.await(`"{a}three"`, 1).stop()
	run(t, "reshard", addr, "--to", addr, "--range", "3300", "--mode", "keys", "--yes").expect(0)
	second := launch(t, args...)
	run(t, "reshard", addr, "--to", addr, "--range", "15495", "--yes").expect(0)
	rounds := stop()
	for _, key := range []string{"{b}one", "{b}two", "{a}three"} {
		second.await(`["`+key+`","`+strconv.FormatInt(rounds, 10)+`"]`, 1)
	}
	second.stop()

	last := map[string]int{}
	for _, line := range feedLines(t, first.String()+second.String()) {
		if line.Type == "cursor" {
			continue
		} else if line.Command != "SET" || line.Args[1] != strconv.Itoa(last[line.Keys[0]]+1) {
			t.Fatalf("%+v follows %v", line, last)
		}
		last[line.Keys[0]]++
	}

	sendAll(t, addr, "CONFIG SET repl-backlog-size 16kb; SET {b}big "+strings.Repeat("x", 200_000))
	run(t, args...).expect(exitFailure, "has a gap", "Writes have been missed")
	cursor, _ := os.ReadFile(cursorFile)
	run(t, "changes", "--from", emptyCluster(t), "--cursor", strings.TrimSpace(string(cursor))).expect(exitFailure, "another cluster")
	run(t, "changes", "--from", addr, "--cursor", string(cursor[:30])).expect(exitFailure, "cursor is damaged")
}

func TestChangesInTheBacklogReachTheTerminalAsText(t *testing.T) {
	t.Parallel()
	addr := startShards(t, 2, "1", "--aof-timestamp-enabled", "yes")[0].Addr()
	sendAll(t, addr, "SET early 1")
	since := moment()
	sendAll(t, addr, "SET \x1b[2J\u009b\u202e a\\nb; SELECT 1; MSET bin \xff other 1; SELECT 0; PUBLISH news 1")
	until := moment()
	sendAll(t, addr, "SET late 1")
	list := []string{"changes", "--from", addr, "--since", since, "--until", until}
	text := run(t, list...).expect(0, `Z SET "\x1b[2J\u009b\u202e" "a\nb"`, `[db 1] MSET bin "\xff" other 1`).output
	lines := run(t, append(list, "--json")...).expect(0).output
	if strings.Count(text, "Z SET")+strings.Count(text, "MSET") != 2 || strings.ContainsFunc(text+lines, func(r rune) bool { return r != '\n' && (r < ' ' || r > '~') }) {
		t.Errorf("the list is %q and %q", text, lines)
	}
	if got := feedLines(t, lines); len(got) != 2 || got[0].Keys[0] != "\x1b[2J\u009b\u202e" || !got[1].Base64 || got[1].Args[1] != "/w==" {
		t.Errorf("the lines are %+v", got)
	}
	if got := run(t, "changes", "--from", addr, "--match", "ear*").expect(0, "Z SET early 1").output; strings.Contains(got, "late") {
		t.Errorf("--match lists %s", got)
	}
}

func TestTimesAndLengths(t *testing.T) {
	for text, want := range map[string]time.Duration{"7d": 168 * time.Hour, "1d12h": 36 * time.Hour, "90s": 90 * time.Second, "0s": 0, "-1h": 0, "d": 0, "1d-1h": 0, "": 0} {
		if got, ok := parseLength(text); ok != (want > 0) || ok && got != want {
			t.Errorf("%q: got %v, %v", text, got, ok)
		}
	}
	var until timeFlag
	if err := until.Set("2027-01-02T15:03:00.2501+01:00"); err != nil || until.String() != "2027-01-02T14:03:00.251Z" {
		t.Errorf("got %s, %v", &until, err)
	}
	run(t, "restore", "127.0.0.1:1", "--from", "x", "--until", "14:03").expect(exitUsage, "10m ago")
	run(t, "backup", "127.0.0.1:1", "x", "--keep", "7d").expect(exitUsage, "needs --follow")
}
