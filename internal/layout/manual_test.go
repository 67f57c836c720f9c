package layout

import (
	"fmt"
	"io/fs"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
)

const manualIndex = "docs/README.md"

var (
	codeBlock   = regexp.MustCompile("(?s)```.*?```")
	codeSpan    = regexp.MustCompile("`[^`\n]*`")
	linkTarget  = regexp.MustCompile(`\]\(([^)\s]+)\)`)
	heading     = regexp.MustCompile(`(?m)^#+ (.*)$`)
	punctuation = regexp.MustCompile(`[^\pL\pN _-]`)
)

// prose returns a page without its code blocks, or nothing if it cannot be read.
func prose(root fs.FS, page string) string {
	text, _ := fs.ReadFile(root, page)
	return codeBlock.ReplaceAllString(string(text), "")
}

// hasAnchor names headings as Git hosts do.
func hasAnchor(root fs.FS, page, anchor string) bool {
	return slices.ContainsFunc(heading.FindAllStringSubmatch(prose(root, page), -1), func(h []string) bool {
		return strings.ReplaceAll(punctuation.ReplaceAllString(strings.ToLower(h[1]), ""), " ", "-") == anchor
	})
}

// manualFaults lists the relative links that lead nowhere, and the pages that the index lacks.
func manualFaults(root fs.FS) (faults []string) {
	var pages []string
	for _, pattern := range []string{"*.md", "docs/*.md", "docs/*/*.md", "testdata/*/*.md"} {
		found, _ := fs.Glob(root, pattern)
		pages = append(pages, found...)
	}
	indexed := map[string]bool{manualIndex: true}
	for _, page := range pages {
		for _, link := range linkTarget.FindAllStringSubmatch(codeSpan.ReplaceAllString(prose(root, page), ""), -1) {
			if strings.Contains(link[1], "://") {
				continue
			}
			file, anchor, _ := strings.Cut(link[1], "#")
			target := page
			if file != "" {
				target = path.Join(path.Dir(page), file)
			}
			if _, err := fs.Stat(root, target); err != nil || anchor != "" && !hasAnchor(root, target, anchor) {
				faults = append(faults, fmt.Sprintf("%s: the link to %s leads nowhere", page, link[1]))
			}
			indexed[target] = indexed[target] || page == manualIndex
		}
	}
	for _, page := range pages {
		if strings.HasPrefix(page, "docs/") && !indexed[page] {
			faults = append(faults, manualIndex+" lacks "+page)
		}
	}
	return faults
}

func TestTheManualsLinksResolveAndItsIndexIsComplete(t *testing.T) {
	root := os.DirFS("../..")
	if _, err := fs.Stat(root, manualIndex); err != nil {
		t.Fatal(err)
	}
	for _, fault := range manualFaults(root) {
		t.Error(fault)
	}
}

func TestFaultsInAManualAreFound(t *testing.T) {
	got := manualFaults(fstest.MapFS{
		manualIndex:        {Data: []byte("[a](guides/a.md#use-nodesconf) [b](guides/a.md#comment) [c](c.md) `[d](d.md)`")},
		"docs/guides/a.md": {Data: []byte("## Use `nodes.conf`\n```\n# comment\n```\n[b](b.md)")},
		"docs/guides/b.md": {},
	})
	want := []string{
		"docs/README.md: the link to guides/a.md#comment leads nowhere",
		"docs/README.md: the link to c.md leads nowhere",
		"docs/README.md lacks docs/guides/b.md",
	}
	if !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}
