package top

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/charmbracelet/x/ansi"

	"github.com/slotd/slotd/clustertool/internal/printable"
)

// style is the parameters of an SGR sequence. The sixteen basic colours follow the terminal's theme.
type style string

const (
	plain   style = ""
	bold    style = "1"
	faint   style = "2"
	reverse style = "7"
	red     style = "31"
	green   style = "32"
	yellow  style = "33"
	cyan    style = "36"
)

// paint is the only way onto the screen for a model's text, so none can steer the terminal.
func (s style) paint(text string) string {
	if text = printable.Line(text); s == plain || text == "" {
		return text
	}
	return "\x1b[" + string(s) + "m" + text + "\x1b[m"
}

func shardColour(number int) style {
	colours := []style{"36", "35", "34", "32", "33", "96", "95", "94", "92", "93"}
	return colours[number%len(colours)]
}

// fit cuts or pads painted text to a width.
func fit(text string, width int) string {
	text = ansi.Truncate(text, max(width, 0), "…")
	return text + strings.Repeat(" ", max(0, width-ansi.StringWidth(text)))
}

// between puts two painted texts at the ends of a line. The left one gives way.
func between(left, right string, width int) string {
	return fit(fit(left, width-ansi.StringWidth(right)-1)+" "+right, width)
}

// count has three significant digits.
func count(n int64) string { return scaled(n, 1000, "", "k", "M", "G", "T") }

func size(n int64) string { return scaled(n, 1024, "B", "K", "M", "G", "T") }

func scaled(n int64, step float64, units ...string) string {
	value, unit := float64(n), 0
	for ; value >= 999.5 && unit+1 < len(units); unit++ {
		value /= step
	}
	decimals := 0
	if unit > 0 && value < 99.95 {
		decimals = 1
	}
	return strconv.FormatFloat(value, 'f', decimals, 64) + units[unit]
}

func micros(n int64) string {
	if n < 1000 {
		return fmt.Sprint(n, "µs")
	}
	return scaled(n, 1000, "µs", "ms", "s")
}

// gauge draws a share from 0 to 1.
func gauge(share float64, width int, s style) string {
	filled := min(max(int(share*float64(width)+0.5), 0), width)
	return s.paint(strings.Repeat("━", filled)) + faint.paint(strings.Repeat("─", width-filled))
}

func sparkline(values []int64) string {
	levels, line := []rune("▁▂▃▄▅▆▇█"), []rune(nil)
	most := slices.Max(append([]int64{1}, values...))
	for _, value := range values {
		line = append(line, levels[max(value, 0)*int64(len(levels)-1)/most])
	}
	return string(line)
}
