//go:build linux

package main

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func TestTableJudgesEachTarget(t *testing.T) {
	got := formatTargets("Redis", []row{
		measure("rate", thousands, pair[float64]{900e3, 500e3}).ratioAtLeast(1.8),
		measure("close", thousands, pair[float64]{899e3, 500e3}).ratioAtLeast(1.8),
		measure("memory", megabytes, pair[float64]{60e6, 100e6}).ratioAtMost(0.5),
		measure("alone", milliseconds, slotdOnly(0.003)).atMost(0.020),
		measure("no rival", plainCount, slotdOnly(1)).ratioAtMost(2),
		measure("no target", plainCount, pair[float64]{1, 0}),
	})
	want := `| | slotd | Redis | ratio | target |
|---|--:|--:|--:|---|
| rate | 900k | 500k | 1.80x | ratio ≥ 1.80x, met |
| close | 899k | 500k | 1.80x | ratio ≥ 1.80x, **missed** |
| memory | 60.0 MB | 100.0 MB | 0.60x | ratio ≤ 0.50x, **missed** |
| alone | 3.0 ms | - | - | ≤ 20.0 ms, met |
| no rival | 1 | - | - | ratio ≤ 2.00x, **missed** |
| no target | 1 | 0 | - |  |
`
	if got != want {
		t.Errorf("got\n%s", got)
	}
}

func TestTheManualsTableHasOnlyFigures(t *testing.T) {
	alone := measure("alone", milliseconds, slotdOnly(0.003)).atMost(0.020)
	for want, rows := range map[string][]row{
		"| | slotd |\n|---|--:|\n| alone | 3.0 ms |\n": {alone},
		"| | slotd | Redis | ratio |\n|---|--:|--:|--:|\n| alone | 3.0 ms | - | - |\n| gap | 0.02 s | 22.00 s | <0.01x |\n": {
			alone, measure("gap", seconds, pair[float64]{0.02, 22}).atMost(0.01),
		},
	} {
		if got := formatFigures("Redis", rows); got != want {
			t.Errorf("got\n%swant\n%s", got, want)
		}
	}
}

func TestServersTakeTurnsToGoFirst(t *testing.T) {
	var order []int
	samples, err := inTurns(4, func(which, round int) (float64, error) {
		order = append(order, which)
		return []float64{9, 1, 2, 4}[round] + 10*float64(which), nil
	})
	if err != nil || !slices.Equal(order, []int{0, 1, 1, 0, 0, 1, 1, 0}) {
		t.Fatalf("order %v, %v", order, err)
	}
	same := func(f float64) float64 { return f }
	if m, w := medians(samples, same), worst(samples, same); m != (pair[float64]{3, 13}) || w != (pair[float64]{9, 19}) {
		t.Errorf("medians %v, worst %v", m, w)
	}
}

func TestPerformancePageHasAPlaceForEveryScenario(t *testing.T) {
	page, err := os.ReadFile("../../docs/performance.md")
	if err != nil {
		t.Fatal(err)
	}
	path := writePage(t, string(page))
	for _, s := range scenarios {
		if err := writeSection(path, s.name, "figures\n"); err != nil {
			t.Error(err)
		}
	}
}

func TestWriteSectionKeepsTheRestOfThePage(t *testing.T) {
	path := writePage(t, "before\n<!-- bench lru -->\nold\n<!-- end lru -->\nafter\n")
	if err := writeSection(path, "idle", "new\n"); err == nil {
		t.Error("a page without the markers was accepted")
	}
	if err := writeSection(path, "lru", "new\n"); err != nil {
		t.Fatal(err)
	}
	if got, _ := os.ReadFile(path); string(got) != "before\n<!-- bench lru -->\nnew\n<!-- end lru -->\nafter\n" {
		t.Errorf("got %q", got)
	}
}

func writePage(t *testing.T, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "page.md")
	if err := os.WriteFile(path, []byte(text), 0o644); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestChartDrawsRatioTargetsToScale(t *testing.T) {
	page := filepath.Join(t.TempDir(), "page.md")
	rows := []row{measure("no target", plainCount, pair[float64]{9, 1}), measure("no rival", plainCount, slotdOnly(1)).ratioAtMost(2)}
	for _, figure := range []float64{4, 2, 1, 0.5} {
		if markdown, err := writeChart(page, "name", rows); markdown != "" || err != nil {
			t.Fatalf("%d rows: got %q, %v", len(rows), markdown, err)
		}
		rows = append(rows, measure("a < b", plainCount, pair[float64]{figure, 1}).ratioAtLeast(1))
	}
	markdown, err := writeChart(page, "name", rows)
	svg, _ := os.ReadFile(filepath.Join(filepath.Dir(page), "charts", "name.svg"))
	if err != nil || !strings.Contains(markdown, "(charts/name.svg)") || strings.Contains(string(svg), "no ") {
		t.Fatalf("got %q, %v\n%s", markdown, err, svg)
	}
	for _, want := range []string{"a &lt; b", `width="340"`, `width="170"`, `width="85"`, "1.00x<", "0.50x, worse", "M425 "} {
		if !strings.Contains(string(svg), want) {
			t.Errorf("no %s in\n%s", want, svg)
		}
	}
}
