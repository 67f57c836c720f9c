package config

import (
	"fmt"
	"regexp"
	"strings"
)

// Help lists the settings that have an effect, for --help settings.
func Help() string {
	var b strings.Builder
	link := regexp.MustCompile(`\[([^]]+)\]\([^)]+\)`)
	plain := strings.NewReplacer("`", "")
	for _, section := range table {
		if section.settings[0].value.support != honoured {
			continue
		}
		fmt.Fprintf(&b, "\n%s:\n", section.title)
		for _, s := range section.settings {
			fmt.Fprintf(&b, "  --%s <%s>\n", s.name, plain.Replace(strings.ReplaceAll(s.value.syntax, "`, `", "|")))
			help := plain.Replace(link.ReplaceAllString(s.help, "$1"))
			if s.initial != "" {
				help += " Default: " + s.initial + "."
			}
			b.WriteString(wrap(help, "      ", 80))
		}
	}
	return strings.TrimPrefix(b.String(), "\n")
}

func wrap(text, indent string, width int) string {
	var b strings.Builder
	line := indent
	for word := range strings.FieldsSeq(text) {
		if len(line)+len(word) > width && line != indent {
			b.WriteString(strings.TrimRight(line, " ") + "\n")
			line = indent
		}
		line += word + " "
	}
	return b.String() + strings.TrimRight(line, " ") + "\n"
}
