package top

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/charmbracelet/x/ansi"

	"github.com/slotd/slotd/clustertool/internal/topology"
	"github.com/slotd/slotd/clustertool/internal/watch"
	"github.com/slotd/slotd/slots"
)

// page is what fills the screen below the header.
type page int

const (
	overviewPage page = iota
	nodesPage
	keysPage
	clientsPage
	slowPage
	eventsPage
	findingsPage
	pageCount
)

var pageNames = [pageCount]string{"all", "nodes", "keys", "clients", "slow", "events", "findings"}

const (
	hotSlotsWidth = 23
	// wideScreen has room for the clients beside the slow log.
	wideScreen = 130
	// printedRows is how many rows of each ranking Print shows.
	printedRows = 5
)

// Print returns the overview as plain text, with every shard, for output that is no terminal.
func Print(m *watch.Model, width int) string {
	p := panels{m}
	lines := p.header(width)
	for i, row := range p.overviewRows(width) {
		height := row.height()
		if i > 0 {
			height = min(height, 1+printedRows)
		}
		lines = append(append(lines, ""), row.render(width, height, 0)...)
	}
	findings := p.findings(width)
	var text strings.Builder
	for _, line := range append(append(lines, ""), findings.render(width, findings.height(), 0)...) {
		text.WriteString(strings.TrimRight(ansi.Strip(line), " ") + "\n")
	}
	return text.String()
}

func (p panels) header(width int) []string {
	badge := map[watch.State]style{watch.Healthy: green, watch.Degraded: yellow, watch.Down: red, watch.Unknown: red}[p.State]
	summary := plain.paint(p.Summary)
	if p.State == watch.Degraded {
		summary = yellow.paint(p.Problems[0].Text)
	}
	title := (bold + ";" + reverse + ";" + badge).paint(" "+strings.ToUpper(string(p.State))+" ") + " " + bold.paint(p.Addr) + "  " + summary

	figure := func(value, name string) string {
		if value == "1" && name != "req/s" {
			name = strings.TrimSuffix(name, "s")
		}
		return bold.paint(value) + " " + faint.paint(name)
	}
	memory := figure(size(p.Totals.MemoryBytes), "memory")
	if limit := p.Totals.MaxMemoryBytes; limit > 0 {
		memory = figure(size(p.Totals.MemoryBytes), "of "+size(limit))
	}
	totals := strings.Join([]string{
		figure(count(p.Totals.Keys), "keys"), memory, figure(count(p.Totals.Clients), "clients"), faint.paint(topology.Count(len(p.Nodes), "node")),
	}, "   ")
	rate := fit(figure(count(p.Totals.RequestsPerSecond), "req/s"), len("99.9k req/s "))
	var rates []int64
	for _, past := range p.History {
		rates = append(rates, past.RequestsPerSecond)
	}
	room := max(0, width-ansi.StringWidth(rate+totals)-gap)
	return []string{
		between(title, faint.paint(p.Time.Format(time.TimeOnly)), width),
		between(rate+cyan.paint(sparkline(rates[max(0, len(rates)-room):])), totals, width),
		p.slotMap(width),
	}
}

// slotMap draws the slots from first to last. A cell shows the owner of its middle slot, unless one of its slots moves or has no owner.
func (p panels) slotMap(width int) string {
	owners, moving := make([]*watch.Shard, slots.Count), slots.Set{}
	each := func(ranges []string, visit func(slots.Slot)) {
		for _, text := range ranges {
			span, _ := slots.ParseRange(text) // a Set has printed it
			for slot := span.First; slot <= span.Last; slot++ {
				visit(slot)
			}
		}
	}
	for i := range p.Shards {
		each(p.Shards[i].Slots, func(slot slots.Slot) { owners[slot] = &p.Shards[i] })
	}
	for _, move := range p.Moves {
		each(move.Slots, moving.Add)
	}
	type cell struct {
		owner *watch.Shard
		moves bool
	}
	cells := make([]cell, max(width, 1))
	for i := range cells {
		first, end := i*slots.Count/len(cells), (i+1)*slots.Count/len(cells)
		for slot := first; slot < end; slot++ {
			cells[i].moves = cells[i].moves || moving.Has(slots.Slot(slot))
		}
		if !slices.Contains(owners[first:end], nil) {
			cells[i].owner = owners[(first+end)/2]
		}
	}
	var line strings.Builder
	for len(cells) > 0 {
		run := 1
		for run < len(cells) && cells[run] == cells[0] {
			run++
		}
		switch c := cells[0]; {
		case c.owner == nil:
			line.WriteString(red.paint(strings.Repeat("!", run)))
		case c.moves:
			line.WriteString(shardColour(c.owner.Number).paint(strings.Repeat("»", run)))
		default:
			label := c.owner.Name[:min(run, len(c.owner.Name))]
			line.WriteString((bold + ";" + shardColour(c.owner.Number)).paint(label) + shardColour(c.owner.Number).paint(strings.Repeat("▆", run-len(label))))
		}
		cells = cells[run:]
	}
	return line.String()
}

// row is one table, or two side by side.
type row struct {
	left, right *table
	rightWidth  int
}

func (r row) height() int {
	if r.right == nil {
		return r.left.height()
	}
	return max(r.left.height(), r.right.height())
}

func (r row) render(width, height, first int) []string {
	if r.right == nil {
		return r.left.render(width, height, first)
	}
	rightWidth := min(r.rightWidth, width/2)
	lines, right := r.left.render(width-rightWidth-gap-1, height, first), r.right.render(rightWidth, height, first)
	for i := range lines {
		lines[i] += strings.Repeat(" ", gap+1) + right[i]
	}
	return lines
}

func (p panels) keysRow() row { return row{p.hotKeys(), p.hotSlots(), hotSlotsWidth} }

func (p panels) overviewRows(width int) []row {
	if width >= wideScreen {
		return []row{{left: p.shards()}, p.keysRow(), {p.clients(), p.slowLog(), width / 2}, {left: p.events()}}
	}
	return []row{{left: p.shards()}, p.keysRow(), {left: p.clients()}, {left: p.slowLog()}, {left: p.events()}}
}

// overview deals the lines out to the rows in turn, until each has what it needs.
func (p panels) overview(width, height int) (lines []string) {
	const roomy = 6 // lines for each row, from which blank ones part them
	rows := p.overviewRows(width)
	heights, spaced := make([]int, len(rows)), height >= roomy*len(rows)
	if spaced {
		height -= len(rows)
	}
	for dealt := true; dealt; {
		dealt = false
		for i, row := range rows {
			if height > 0 && heights[i] < row.height() {
				heights[i], height, dealt = heights[i]+1, height-1, true
			}
		}
	}
	for i, row := range rows {
		if spaced {
			lines = append(lines, "")
		}
		lines = append(lines, row.render(width, heights[i], 0)...)
	}
	return lines
}

// pageRow returns the content of any page but the overview.
func (p panels) pageRow(shown page, width int) row {
	switch shown {
	case nodesPage:
		return row{left: p.nodes()}
	case keysPage:
		return p.keysRow()
	case clientsPage:
		return row{left: p.clients()}
	case slowPage:
		return row{left: p.slowLog()}
	case eventsPage:
		return row{left: p.events()}
	default:
		return row{left: p.findings(width)}
	}
}

func (p panels) footer(shown page, paused bool, width int) string {
	var tabs []string
	for i, name := range pageNames {
		look := plain
		if count := len(p.Problems) + len(p.Warnings); page(i) == findingsPage && count > 0 {
			if name, look = fmt.Sprintf("%s (%d)", name, count), yellow; len(p.Problems) > 0 {
				look = red
			}
		}
		if page(i) == shown {
			tabs = append(tabs, reverse.paint(fmt.Sprint(i+1, " ", name)))
		} else {
			tabs = append(tabs, faint.paint(fmt.Sprint(i+1))+" "+look.paint(name))
		}
	}
	keys := faint.paint("q") + " quit"
	if paused {
		keys = yellow.paint("paused")
	} else if width >= 100 {
		keys = faint.paint("↑↓") + " scroll  " + faint.paint("p") + " pause  " + keys
	}
	return between(strings.Join(tabs, "  "), keys, width)
}
