//go:build linux

package main

import (
	"fmt"
	"html"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// minChartRows keeps a chart from repeating a table that is clear at a glance.
const minChartRows = 4

// writeChart draws the rows whose target is a ratio into charts/ beside a page,
// and returns the Markdown that shows it.
func writeChart(page, scenario string, rows []row) (markdown string, _ error) {
	rows = slices.DeleteFunc(slices.Clone(rows), func(r row) bool {
		return !strings.HasPrefix(r.target, "ratio") || math.IsNaN(r.ratio()) || math.IsInf(r.ratio(), 0)
	})
	if len(rows) < minChartRows {
		return "", nil
	}
	name := filepath.Join("charts", scenario+".svg")
	path := filepath.Join(filepath.Dir(page), name)
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		return "", err
	}
	return fmt.Sprintf("![The ratios of the table below](%s)\n\n", name), os.WriteFile(path, []byte(drawRatios(rows)), 0o644)
}

// drawRatios gives each row a bar, red if slotd does worse than its rival, and marks 1x with a line.
func drawRatios(rows []row) string {
	const labelWidth, barsWidth, figureWidth, rowHeight = 340, 340, 110, 22
	longest := 1.0
	for _, r := range rows {
		longest = max(longest, r.ratio())
	}
	width, height := labelWidth+barsWidth+figureWidth, (len(rows)+1)*rowHeight
	var svg strings.Builder
	fmt.Fprintf(&svg, `<svg xmlns="http://www.w3.org/2000/svg" width="%d" height="%d" font-family="sans-serif" font-size="12">`+"\n", width, height)
	svg.WriteString(`<rect width="100%" height="100%" fill="white"/>` + "\n")
	for i, r := range rows {
		top, length := (i+1)*rowHeight, r.ratio()/longest*barsWidth
		color, figure := "#4a7fb5", r.printRatio()
		if moreIsBetter := strings.Contains(r.target, "≥"); moreIsBetter && r.ratio() < 1 || !moreIsBetter && r.ratio() > 1 {
			color, figure = "#c9473d", figure+", worse"
		}
		fmt.Fprintf(&svg, `<text x="%d" y="%d" text-anchor="end">%s</text>`, labelWidth-8, top+12, html.EscapeString(r.name))
		fmt.Fprintf(&svg, `<rect x="%d" y="%d" width="%.0f" height="16" fill="%s"/>`, labelWidth, top, length, color)
		fmt.Fprintf(&svg, `<text x="%d" y="%d">%s</text>`+"\n", labelWidth+barsWidth+8, top+12, figure)
	}
	parity := labelWidth + barsWidth/longest
	fmt.Fprintf(&svg, `<path d="M%.0f 18V%d" stroke="black"/><text x="%.0f" y="14" text-anchor="middle">1x</text>`+"\n</svg>\n", parity, height, parity)
	return svg.String()
}
