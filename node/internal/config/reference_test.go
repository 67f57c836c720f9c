package config

import (
	"flag"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
)

var update = flag.Bool("update", false, "rewrite the generated part of docs/reference/configuration.md")

const (
	referencePath   = "../../../docs/reference/configuration.md"
	referenceMarker = "<!-- The rest is generated: go test ./node/internal/config -update -->\n"
)

func TestReferenceIsCurrent(t *testing.T) {
	page, err := os.ReadFile(referencePath)
	if err != nil {
		t.Fatal(err)
	}
	prose, generated, _ := strings.Cut(string(page), referenceMarker)
	if *update {
		if err := os.WriteFile(referencePath, []byte(prose+referenceMarker+reference()), 0o644); err != nil {
			t.Fatal(err)
		}
	} else if generated != reference() {
		t.Error("docs/reference/configuration.md is out of date: run go test ./node/internal/config -update")
	}
}

func reference() string {
	var b strings.Builder
	for _, section := range table {
		fmt.Fprintf(&b, "\n## %s\n\n", section.title)
		switch section.settings[0].value.support {
		case honoured:
			describeHonoured(&b, section.settings)
		case refused:
			describeRefused(&b, section.settings)
		case ignored:
			describeIgnored(&b, section.settings)
		}
	}
	return b.String()
}

func describeHonoured(b *strings.Builder, settings []setting) {
	b.WriteString("| Setting | Value | Default | Meaning |\n|---|---|---|---|\n")
	for _, s := range settings {
		help := s.help
		if s.alias != "" {
			help += " Also `" + s.alias + "`."
		}
		if s.traits&startOnly != 0 {
			help += " *Start only.*"
		} else if s.traits&protected != 0 {
			help += " *Protected.*"
		}
		fmt.Fprintf(b, "| `%s` | %s | %s | %s |\n", s.name, s.value.syntax, code(s.initial), help)
	}
}

func describeRefused(b *strings.Builder, settings []setting) {
	b.WriteString("These settings ask for a feature that slotd does not have. A node refuses to start unless they have the accepted value.\n\n")
	b.WriteString("| Setting | Accepted | Why |\n|---|---|---|\n")
	for _, s := range settings {
		fmt.Fprintf(b, "| `%s` | %s | %s. |\n", s.name, code(s.initial), s.help)
	}
	b.WriteString("| `loadmodule` | a module that is built in: RedisJSON, valkey-json, RediSearch, valkey-search, RedisBloom, valkey-bloom or redis-cell | slotd cannot load Redis modules. |\n")
}

func describeIgnored(b *strings.Builder, settings []setting) {
	var names []string
	for _, s := range settings {
		names = append(names, code(s.name))
	}
	slices.Sort(names)
	b.WriteString("These settings tune parts of Redis that slotd does not have. They are accepted, logged once and shown by\n")
	b.WriteString("`CONFIG GET`, and have no effect.\n\n" + wrap(strings.Join(names, ", ")+".", "", 100))
}

func code(text string) string {
	if text == "" {
		text = `""`
	}
	return "`" + text + "`"
}

func TestHelpHasNoMarkdown(t *testing.T) {
	for line := range strings.Lines(Help()) {
		if strings.Contains(line, "`") || strings.Contains(line, "](") || strings.Contains(line, "**") {
			t.Errorf("Markdown in %q", line)
		}
	}
}

func TestHelpListsWhatHasAnEffect(t *testing.T) {
	help := Help()
	for s := range allSettings {
		if listed := strings.Contains(help, "  --"+s.name+" <"); listed != (s.value.support == honoured) {
			t.Errorf("%s: listed is %v", s.name, listed)
		}
	}
}
