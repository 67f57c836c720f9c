//go:build linux

package main

import (
	"fmt"
	"math"
	"os"
	"slices"
	"strings"
)

// unit says how to print a figure.
type unit struct {
	format  string
	divisor float64
}

var (
	plainCount   = unit{"%.0f", 1}
	thousands    = unit{"%.0fk", 1e3}
	megabytes    = unit{"%.1f MB", 1e6}
	kilobytesPS  = unit{"%.1f kB/s", 1e3}
	plainBytes   = unit{"%.0f B", 1}
	seconds      = unit{"%.2f s", 1}
	milliseconds = unit{"%.1f ms", 1e-3}
	microseconds = unit{"%.0f µs", 1e-6}
	nanoseconds  = unit{"%.0f ns", 1e-9}
	percent      = unit{"%.1f%%", 1e-2}
	times        = unit{"%.2fx", 1}
)

func (u unit) print(figure float64) string {
	if math.IsNaN(figure) || math.IsInf(figure, 0) {
		return "-"
	}
	return fmt.Sprintf(u.format, figure/u.divisor)
}

// row is one measure of both servers. A figure that was not measured is NaN.
type row struct {
	name    string
	unit    unit
	figures pair[float64]
	target  string
	met     bool
}

func measure(name string, u unit, figures pair[float64]) row {
	return row{name: name, unit: u, figures: figures}
}

func slotdOnly(figure float64) pair[float64] {
	return pair[float64]{slotdServer: figure, redisServer: math.NaN()}
}

func (r row) ratio() float64 {
	return r.figures[slotdServer] / r.figures[redisServer]
}

func (r row) atMost(limit float64) row {
	r.target, r.met = "≤ "+r.unit.print(limit), r.figures[slotdServer] <= limit
	return r
}

func (r row) atLeast(limit float64) row {
	r.target, r.met = "≥ "+r.unit.print(limit), r.figures[slotdServer] >= limit
	return r
}

func (r row) ratioAtMost(limit float64) row {
	r.target, r.met = "ratio ≤ "+times.print(limit), r.ratio() <= limit
	return r
}

func (r row) ratioAtLeast(limit float64) row {
	r.target, r.met = "ratio ≥ "+times.print(limit), r.ratio() >= limit
	return r
}

// printRatio keeps a very small ratio from reading as zero.
func (r row) printRatio() string {
	if text := times.print(r.ratio()); text != times.print(0) {
		return text
	}
	return "<" + times.print(0.01)
}

// formatFigures makes the manual's table. It has no column for a rival that was not measured.
func formatFigures(rival string, rows []row) string {
	hasRival := slices.ContainsFunc(rows, func(r row) bool { return !math.IsNaN(r.figures[redisServer]) })
	text := "| | slotd |\n|---|--:|\n"
	if hasRival {
		text = "| | slotd | " + rival + " | ratio |\n|---|--:|--:|--:|\n"
	}
	for _, r := range rows {
		cells := []string{r.name, r.unit.print(r.figures[slotdServer])}
		if hasRival {
			cells = append(cells, r.unit.print(r.figures[redisServer]), r.printRatio())
		}
		text += "| " + strings.Join(cells, " | ") + " |\n"
	}
	return text
}

// formatTargets makes the terminal's table, which judges each figure by its target.
func formatTargets(rival string, rows []row) string {
	text := "| | slotd | " + rival + " | ratio | target |\n|---|--:|--:|--:|---|\n"
	for _, r := range rows {
		verdict := ""
		switch {
		case r.met:
			verdict = r.target + ", met"
		case r.target != "":
			verdict = r.target + ", **missed**"
		}
		text += fmt.Sprintf("| %s | %s | %s | %s | %s |\n", r.name,
			r.unit.print(r.figures[slotdServer]), r.unit.print(r.figures[redisServer]), r.printRatio(), verdict)
	}
	return text
}

func markers(scenario string) (opening, closing string) {
	return "<!-- bench " + scenario + " -->\n", "<!-- end " + scenario + " -->"
}

// writeSection replaces what a page has between a scenario's two markers.
func writeSection(path, scenario, text string) error {
	page, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	opening, closing := markers(scenario)
	before, rest, _ := strings.Cut(string(page), opening)
	_, after, found := strings.Cut(rest, closing)
	if !found {
		return fmt.Errorf("%s lacks the lines %q and %q", path, strings.TrimSpace(opening), closing)
	}
	return os.WriteFile(path, []byte(before+opening+text+closing+after), 0o644)
}

// medians reduces each server's rounds to the median of one figure.
func medians[T any](rounds pair[[]T], figure func(T) float64) pair[float64] {
	return reduce(rounds, figure, func(sorted []float64) float64 {
		return (sorted[(len(sorted)-1)/2] + sorted[len(sorted)/2]) / 2
	})
}

// median is medians for a measure of slotd alone.
func median[T any](rounds []T, figure func(T) float64) float64 {
	return medians(pair[[]T]{rounds, rounds}, figure)[slotdServer]
}

// worst is for the targets that no single round may miss.
func worst[T any](rounds pair[[]T], figure func(T) float64) pair[float64] {
	return reduce(rounds, figure, slices.Max)
}

func reduce[T any](rounds pair[[]T], figure func(T) float64, pick func(sorted []float64) float64) (result pair[float64]) {
	for which, samples := range rounds {
		var figures []float64
		for _, sample := range samples {
			figures = append(figures, figure(sample))
		}
		slices.Sort(figures)
		result[which] = pick(figures)
	}
	return result
}

// inTurns measures each server once a round. They take it in turn to go first,
// so that a drift in the machine's speed favours neither.
func inTurns[T any](rounds int, take func(which, round int) (T, error)) (samples pair[[]T], err error) {
	for round := range rounds {
		for i := range samples {
			which := (i + round) % len(samples)
			sample, err := take(which, round)
			if err != nil {
				return samples, err
			}
			samples[which] = append(samples[which], sample)
		}
	}
	return samples, nil
}
