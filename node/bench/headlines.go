//go:build linux

package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
)

// A headline is a row of the README. It repeats the first row of a scenario on the performance page that starts with row.
type headline struct{ title, scenario, row string }

var headlines = []headline{
	{"GET a second, without pipelining", "throughput", "GET, pipeline 1: requests a second"},
	{"GET a second, pipelines of 16", "throughput", "GET, pipeline 16: requests a second"},
	{"GET a second, pipelines of 64", "throughput", "GET, pipeline 64: requests a second"},
	{"Every data command, small and large: mean for a second of CPU", "sweep", "all "},
	{"A job queue's Lua script, for a second of CPU", "lua", "a queue's add-job: "},
	{"Memory for each of 5M small keys", "memory", "for each key"},
	{"Memory for 200k hashes of 10 fields", "shapes", "200k session hashes of 10 fields"},
	{"Memory for 30k sorted sets of 100", "shapes", "30k leaderboards of 100, with integer scores"},
	{"Memory for a sorted set of 1M members", "shapes", "a sorted set of 1M members"},
	{"Gap in writes after `kill -9` of a primary (two cores)", "failover", "kill -9: gap"},
	{"Moving 1M keys under writes (two cores)", "reshard", "8192 slots with 1M keys: duration"},
}

// writeHeadlines copies figures from the page into the README one folder above it.
// They come from the page, so that the two also agree after a run of a few scenarios.
func writeHeadlines(path string) error {
	page, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	var text, firstPeer string
	for _, h := range headlines {
		opening, closing := markers(h.scenario)
		_, section, _ := strings.Cut(string(page), opening)
		section, _, _ = strings.Cut(section, closing)
		_, peer, _ := strings.Cut(section, "| | slotd | ")
		peer, _, _ = strings.Cut(peer, " ")
		if firstPeer == "" {
			firstPeer, text = peer, "| | slotd | "+peer+" |\n|---|--:|--:|\n"
		} else if peer != firstPeer {
			h.title = "Beside " + peer + ": " + h.title
		}
		_, rest, _ := strings.Cut(section, "\n| "+h.row)
		_, rest, _ = strings.Cut(rest, " | ")
		line, _, _ := strings.Cut(rest, "\n")
		cells := strings.Split(line, " | ")
		if len(cells) <= redisServer {
			return fmt.Errorf("%s has no row %q under %s, which the README repeats", path, h.row, h.scenario)
		}
		text += fmt.Sprintf("| %s | %s | %s |\n", h.title, cells[slotdServer], cells[redisServer])
	}
	return writeSection(filepath.Join(filepath.Dir(path), "..", "README.md"), "headlines", text)
}
