//go:build linux

package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestTheReadmeRepeatsThePerformancePage(t *testing.T) {
	root := t.TempDir()
	page, readme := filepath.Join(root, "docs", "performance.md"), filepath.Join(root, "README.md")
	want, err := os.ReadFile("../../README.md")
	if err == nil {
		err = os.WriteFile(readme, want, 0o644)
	}
	if err == nil {
		err = os.CopyFS(filepath.Dir(page), os.DirFS("../../docs"))
	}
	if err != nil {
		t.Fatal(err)
	}
	rewrite := func() string {
		t.Helper()
		if err := writeHeadlines(page); err != nil {
			t.Fatal(err)
		}
		text, _ := os.ReadFile(readme)
		return string(text)
	}
	if got := rewrite(); got != string(want) {
		t.Errorf("the README's figures differ from those of docs/performance.md; it should be\n%s", got)
	}

	measured := formatFigures("Redis", []row{measure("for each key", plainBytes, pair[float64]{1, 2})})
	if err := writeSection(page, "memory", measured); err != nil {
		t.Fatal(err)
	}
	if got := rewrite(); !strings.Contains(got, "small keys | 1 B | 2 B |\n") {
		t.Errorf("a new figure did not reach the README:\n%s", got)
	}

	if err := writeSection(page, "memory", ""); err != nil {
		t.Fatal(err)
	}
	if writeHeadlines(page) == nil {
		t.Error("a page without a headline's row was accepted")
	}
}
