package top

import (
	"fmt"
	"regexp"
	"strings"
	"testing"
	"time"

	tea "charm.land/bubbletea/v2"
	"github.com/charmbracelet/x/ansi"

	"github.com/slotd/slotd/clustertool/internal/topology"
	"github.com/slotd/slotd/clustertool/internal/watch"
)

func crowdedModel() *watch.Model {
	hostile := "\x1b]0;title\a\x1b[2J\r\n\u202e" + strings.Repeat("键", 90)
	m := &watch.Model{
		Time: time.Now(), Addr: hostile, State: watch.Degraded, Problems: []topology.Problem{{Text: hostile, Remedy: hostile}},
		Warnings: []string{hostile}, Notes: []string{hostile}, History: make([]watch.Totals, 300),
		Moves: []watch.Move{{Slots: []string{"16383"}, From: "S0", To: "gone", State: hostile, Keys: 9, TotalKeys: 1}},
	}
	for i := range 200 {
		id := fmt.Sprint(i)
		m.Shards = append(m.Shards, watch.Shard{Name: "S" + id, Number: i, Primary: id, Slots: []string{fmt.Sprint(i*80, "-", i*80+79)}})
		m.Nodes = append(m.Nodes, watch.Node{ID: id, Addr: "[2001:db8:1234:5678:9abc:def0:1234:5678]:7000", Zone: hostile, Reachable: true, MemoryBytes: 1 << 50, MaxMemoryBytes: 1 << 40})
		m.HotKeys, m.HotSlots = append(m.HotKeys, watch.HotKey{Key: hostile}), append(m.HotSlots, watch.HotSlot{})
		m.Clients = append(m.Clients, watch.Client{Name: hostile, User: hostile, Command: hostile})
		m.SlowLog, m.Events = append(m.SlowLog, watch.SlowCommand{Command: hostile, Client: hostile}), append(m.Events, watch.Event{Text: hostile})
	}
	m.Nodes[199].Addr = "last:1"
	return m
}

func TestEveryPageFitsAndShowsNamesAsText(t *testing.T) {
	colours, model := regexp.MustCompile(`\x1b\[[0-9;]*m`), crowdedModel()
	for _, size := range [][2]int{{80, 24}, {200, 50}, {30, 8}, {1, 1}} {
		for shown := range pageCount {
			lines := strings.Split(screen{model: model, width: size[0], height: size[1], page: shown}.render(), "\n")
			if len(lines) != size[1] {
				t.Errorf("page %d has %d lines in %v", shown, len(lines), size)
			}
			for _, line := range lines {
				if text := colours.ReplaceAllString(line, ""); ansi.StringWidth(text) > size[0] || strings.ContainsAny(text, "\x1b\a\r\u202e") {
					t.Fatalf("page %d in %v has the line %q", shown, size, text)
				}
			}
		}
	}
}

func TestTheLastOfManyNodesCanBeReached(t *testing.T) {
	var s tea.Model = screen{model: crowdedModel(), width: 80, height: 24}
	for _, key := range []rune{'2', tea.KeyEnd} {
		if strings.Contains(s.View().Content, "last:1") {
			t.Fatal("the last node shows too soon")
		}
		s, _ = s.Update(tea.KeyPressMsg{Code: key})
	}
	if !strings.Contains(s.View().Content, "last:1") {
		t.Errorf("got\n%s", s.View().Content)
	}
}
