package servercmd_test

import (
	"flag"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

var update = flag.Bool("update", false, "rewrite the generated part of docs/reference/commands.md")

const (
	referencePath   = "../../../../docs/reference/commands.md"
	referenceMarker = "<!-- The rest is generated: go test ./node/internal/commands/servercmd -update -->\n"
)

var groupTitles = map[string]string{
	"bitmap": "Bitmaps", "cluster": "Cluster", "connection": "Connections", "generic": "Keys", "geo": "Geospatial",
	"hash": "Hashes", "hyperloglog": "HyperLogLog", "list": "Lists", "pubsub": "Pub/sub", "scripting": "Scripts",
	"server": "Server", "set": "Sets", "sorted-set": "Sorted sets", "stream": "Streams", "string": "Strings",
	"transactions": "Transactions", "bf": "Bloom filters", "json": "JSON", "search": "Search", "throttle": "Rate limiting",
}

func TestReferenceIsCurrent(t *testing.T) {
	page, err := os.ReadFile(referencePath)
	if err != nil {
		t.Fatal(err)
	}
	prose, generated, _ := strings.Cut(string(page), referenceMarker)
	current := reference(nodetest.Start(t).Engine.Table)
	if *update {
		if err := os.WriteFile(referencePath, []byte(prose+referenceMarker+current), 0o644); err != nil {
			t.Fatal(err)
		}
	} else if generated != current {
		t.Error("docs/reference/commands.md is out of date: run go test ./node/internal/commands/servercmd -update")
	}
}

func TestEveryCommandIsDocumented(t *testing.T) {
	for spec := range nodetest.Start(t).Engine.Table.All() {
		if spec.Summary == "" || spec.Since == "" || groupTitles[spec.Group] == "" {
			t.Errorf("%s has summary %q, since %q and group %q", spec.FullName(), spec.Summary, spec.Since, spec.Group)
		}
	}
}

func reference(table *engine.Table) string {
	rows := map[string]string{}
	for spec := range table.All() {
		if spec.Name != "help" && (spec.Handler != nil || spec.Differences != "") {
			cell := strings.NewReplacer("|", `\|`, "<", "&lt;").Replace
			rows[groupTitles[spec.Group]] += fmt.Sprintf("| %s | %s | %s |\n", typed(spec.FullName()), cell(spec.Summary), cell(spec.Differences))
		}
	}
	var page strings.Builder
	for _, title := range slices.Sorted(maps.Keys(rows)) {
		fmt.Fprintf(&page, "\n## %s\n\n| Command | What it does | Differences from Redis |\n|---|---|---|\n%s", title, rows[title])
	}
	return page.String()
}

func typed(fullName string) string {
	return "`" + strings.ToUpper(strings.ReplaceAll(fullName, "|", " ")) + "`"
}
