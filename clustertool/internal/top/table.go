package top

import (
	"fmt"
	"slices"
	"strings"

	"github.com/charmbracelet/x/ansi"
)

const (
	gap = 2
	// leastWidth is what a column that stretches keeps, before others are left out.
	leastWidth = 28
	// mostSlack is how far it stretches beyond its content. The eye would lose the row across more.
	mostSlack = 28
)

type column struct {
	title     string
	right     bool // aligned
	stretches bool
	optional  bool // left out, from the right, if the table does not fit
}

// table is one of the screen's panels. The title of its first column names it.
type table struct {
	columns []column
	rows    [][]string // painted
	empty   string     // what to say if there are no rows
}

func (t *table) add(cells ...string) { t.rows = append(t.rows, cells) }

// height is the number of lines that shows all of it.
func (t *table) height() int { return 1 + max(1, len(t.rows)) }

// widths returns zero for a column that is left out.
func (t *table) widths(width int) []int {
	widths := make([]int, len(t.columns))
	stretching := slices.IndexFunc(t.columns, func(c column) bool { return c.stretches })
	spare, content := width+gap, 0
	for i, c := range t.columns {
		widths[i] = ansi.StringWidth(c.title)
		for _, row := range t.rows {
			widths[i] = max(widths[i], ansi.StringWidth(row[i]))
		}
		if i == stretching {
			content, widths[i] = widths[i], min(widths[i], leastWidth)
		} else {
			widths[i] = min(widths[i], width/3)
		}
		spare -= widths[i] + gap
	}
	for i, c := range slices.Backward(t.columns) {
		if c.optional && spare < 0 {
			spare, widths[i] = spare+widths[i]+gap, 0
		}
	}
	widths[stretching] = max(1, min(widths[stretching]+spare, content+mostSlack))
	return widths
}

// render returns exactly height lines, with the rows from first on.
func (t *table) render(width, height, first int) []string {
	widths := t.widths(width)
	line := func(cell func(i int) string) string {
		var cells []string
		for i, c := range t.columns {
			if text := cell(i); widths[i] > 0 {
				if c.right {
					text = strings.Repeat(" ", max(0, widths[i]-ansi.StringWidth(text))) + text
				}
				cells = append(cells, fit(text, widths[i]))
			}
		}
		return fit(strings.Join(cells, strings.Repeat(" ", gap)), width)
	}
	lines := []string{style("1;4").paint(line(func(i int) string { return t.columns[i].title }))}
	if len(t.rows) == 0 {
		lines = append(lines, fit(faint.paint(t.empty), width))
	}
	rows := t.rows[min(first, len(t.rows)):]
	for i, row := range rows {
		if len(lines) == height-1 && i < len(rows)-1 && height > 5 {
			lines = append(lines, fit(faint.paint(fmt.Sprintf("… %d more", len(rows)-i)), width))
		}
		if len(lines) >= height {
			break
		}
		lines = append(lines, line(func(i int) string { return row[i] }))
	}
	for len(lines) < height {
		lines = append(lines, fit("", width))
	}
	return lines[:max(height, 0)]
}
