package top

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/charmbracelet/x/ansi"

	"github.com/slotd/slotd/clustertool/internal/printable"
	"github.com/slotd/slotd/clustertool/internal/watch"
)

// panels turns a model into tables.
type panels struct{ *watch.Model }

func (p panels) shardName(name string) string {
	if i := slices.IndexFunc(p.Shards, func(s watch.Shard) bool { return s.Name == name }); i >= 0 {
		return (bold + ";" + shardColour(p.Shards[i].Number)).paint(name)
	}
	return faint.paint("-")
}

// figures returns a node's keys, requests, memory and the share of its limit.
func figures(n watch.Node) []string {
	if !n.Reachable {
		return []string{"?", "?", "?", "?"}
	}
	limit := faint.paint("no limit")
	if n.MaxMemoryBytes > 0 {
		share, colour := float64(n.MemoryBytes)/float64(n.MaxMemoryBytes), green
		if share >= 0.9 {
			colour = red
		} else if share >= 0.75 {
			colour = yellow
		}
		limit = fmt.Sprintf("%s %3.0f%%", gauge(share, 8, colour), 100*share)
	}
	return []string{count(n.Keys), count(n.RequestsPerSecond), size(n.MemoryBytes), limit}
}

var figureColumns = []column{{title: "KEYS", right: true}, {title: "REQ/S", right: true}, {title: "MEMORY", right: true}, {title: "OF LIMIT"}}

func address(n watch.Node) string {
	if n.Trouble == "" {
		return plain.paint(n.Addr)
	}
	return red.paint("✗ " + n.Addr)
}

func (p panels) shards() *table {
	t := &table{empty: "no shard", columns: slices.Concat(
		[]column{{title: "SHARD"}, {title: "PRIMARY", stretches: true}, {title: "REPL", right: true}, {title: "SLOTS", right: true}},
		figureColumns, []column{{title: "DURABILITY", optional: true}})}
	for _, s := range p.Shards {
		primary := p.Nodes[slices.IndexFunc(p.Nodes, func(n watch.Node) bool { return n.ID == s.Primary })]
		replicas := plain
		if s.InStep < s.Replicas {
			replicas = red
		}
		t.add(slices.Concat(
			[]string{p.shardName(s.Name), address(primary), replicas.paint(fmt.Sprintf("%d/%d", s.InStep, s.Replicas)), strconv.Itoa(s.SlotCount)},
			figures(primary), []string{faint.paint(s.Durability.String())})...)
	}
	return t
}

func (p panels) nodes() *table {
	t := &table{columns: slices.Concat(
		[]column{{title: "#"}, {title: "NODE", stretches: true}, {title: "ROLE"}}, figureColumns,
		[]column{{title: "LAG", right: true, optional: true}, {title: "ZONE", optional: true}, {title: "CLIENTS", right: true, optional: true}, {title: "ID", optional: true}})}
	for _, n := range p.Nodes {
		role, lag := plain.paint(n.Role), faint.paint("-")
		if n.Trouble != "" {
			role = red.paint(n.Trouble)
		} else if n.Role != "primary" {
			role = faint.paint(n.Role)
		}
		if n.LagBytes != nil {
			lag = size(*n.LagBytes)
		}
		t.add(slices.Concat([]string{p.shardName(n.Shard), address(n), role}, figures(n),
			[]string{lag, plain.paint(n.Zone), count(n.Clients), faint.paint(fmt.Sprintf("%.8s", n.ID))})...)
	}
	return t
}

func (p panels) orWhyNot(empty, part string) string {
	if slices.ContainsFunc(p.Notes, func(note string) bool { return strings.Contains(note, part) }) {
		return "not reported"
	}
	return empty
}

func (p panels) hotKeys() *table {
	t := &table{empty: p.orWhyNot("no key stands out", "hot keys"), columns: []column{
		{title: "HOT KEYS", stretches: true}, {title: "SHARD"}, {title: "REQ/S", right: true}, {title: "", optional: true},
	}}
	for _, k := range p.HotKeys {
		t.add(plain.paint(k.Key), p.shardName(k.Shard), count(k.RequestsPerSecond), gauge(float64(k.RequestsPerSecond)/float64(max(1, p.HotKeys[0].RequestsPerSecond)), 8, cyan))
	}
	return t
}

func (p panels) hotSlots() *table {
	t := &table{empty: p.orWhyNot("no slot stands out", "hot keys"), columns: []column{{title: "HOT SLOTS", stretches: true}, {title: "SHARD"}, {title: "REQ/S", right: true}}}
	for _, s := range p.HotSlots {
		t.add(strconv.Itoa(s.Slot), p.shardName(s.Shard), count(s.RequestsPerSecond))
	}
	return t
}

func (p panels) clients() *table {
	t := &table{empty: p.orWhyNot("no client is busy", "clients"), columns: []column{
		{title: "BUSIEST CLIENTS", stretches: true}, {title: "REQ/S", right: true}, {title: "BYTES/S", right: true, optional: true},
		{title: "LAST", optional: true}, {title: "NODE", optional: true}, {title: "USER", optional: true}, {title: "FROM", optional: true},
	}}
	for _, c := range p.Clients {
		t.add(plain.paint(cmp.Or(c.Name, c.Addr)), count(c.RequestsPerSecond), size(c.BytesPerSecond), plain.paint(c.Command), faint.paint(c.Node), faint.paint(c.User), faint.paint(c.Addr))
	}
	return t
}

func (p panels) when(at time.Time) string {
	if p.Time.Sub(at) >= 20*time.Hour {
		return faint.paint(at.Format("Jan 02"))
	}
	return faint.paint(at.Format(time.TimeOnly))
}

func (p panels) slowLog() *table {
	t := &table{empty: p.orWhyNot("no slow command", "slow log"), columns: []column{
		{title: "SLOW LOG"}, {title: "TOOK", right: true}, {title: "COMMAND", stretches: true}, {title: "NODE", optional: true}, {title: "CLIENT", optional: true},
	}}
	for _, c := range p.SlowLog {
		t.add(p.when(c.Time), yellow.paint(micros(c.Micros)), plain.paint(c.Command), faint.paint(c.Node), faint.paint(c.Client))
	}
	return t
}

// events begins with the moves that are running.
func (p panels) events() *table {
	t := &table{empty: "no election and no move", columns: []column{{title: "EVENTS"}, {title: "", stretches: true}}}
	for _, m := range p.Moves {
		progress := ""
		if m.TotalKeys > 0 {
			progress = fmt.Sprintf("  %s %s of %s keys", gauge(float64(m.Keys)/float64(m.TotalKeys), 12, cyan), count(m.Keys), count(m.TotalKeys))
		}
		t.add(cyan.paint("moving"), fmt.Sprintf("%d slots %s → %s%s  %s", m.SlotCount, p.shardName(m.From), p.shardName(m.To), progress, faint.paint(m.State)))
	}
	for _, e := range p.Events {
		t.add(p.when(e.Time), map[string]style{"election": yellow, "failure": red}[e.Kind].paint(e.Text))
	}
	return t
}

func (p panels) findings(width int) *table {
	t := &table{empty: "no problem and no warning", columns: []column{{title: "FINDINGS"}, {title: "", stretches: true}}}
	add := func(label, text string, s style) {
		for line := range strings.SplitSeq(ansi.Wrap(printable.Line(text), max(10, width-len("FINDINGS")-gap), ""), "\n") {
			t.add(label, s.paint(line))
			label = ""
		}
	}
	for _, problem := range p.Problems {
		add(red.paint("problem"), problem.Text, plain)
		add("", problem.Remedy, faint)
	}
	for _, warning := range p.Warnings {
		add(yellow.paint("warning"), warning, plain)
	}
	for _, note := range p.Notes {
		add(faint.paint("note"), note, plain)
	}
	return t
}
