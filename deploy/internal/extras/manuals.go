package main

import (
	"compress/gzip"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

var (
	heading = regexp.MustCompile(`^([A-Z][A-Za-z ]*):$`)
	// term matches a flag or a subcommand, with what is said of it on the same line.
	term = regexp.MustCompile(`^ {2,6}(-\S.*?|[a-z][-a-z]*)(?: {2,}(.*))?$`)
	// longestCommand matches the one line of cobra's list that has a single space after the name.
	longestCommand = regexp.MustCompile(`^  ([a-z][-a-z]*) ([A-Z].*)$`)
)

func (r *release) writeManuals() {
	r.writeManual("slotd", 1, "Redis Cluster node", r.ask("slotd", "--help"), "slotd.conf(5), clustertool(1)")
	settings := strings.ReplaceAll(r.ask("slotd", "--help", "settings"), "\n  --", "\n  -\x00") // a file has names without dashes
	r.writeManual("slotd.conf", 5, "settings of a slotd node",
		"Each line of the file has a name and its value, as in redis.conf. A line that starts with # is a comment.\n\n"+settings, "slotd(1)")
	r.writeCommandManuals([]string{"clustertool"}, "operate a cluster of slotd or Redis nodes")
}

// writeCommandManuals writes the page of a command, and those of its subcommands.
func (r *release) writeCommandManuals(command []string, summary string) {
	help, others := r.ask(command[0], slices.Concat(command[1:], []string{"--help"})...), []string{"slotd(1)"}
	if len(command) > 1 {
		others = []string{"clustertool(1)"}
	}
	_, list, _ := strings.Cut(help, "Available Commands:\n")
	list, _, _ = strings.Cut(list, "\n\n")
	for line := range strings.Lines(list) {
		if name, summary, _ := strings.Cut(strings.TrimSpace(line), " "); name != "help" && name != "completion" {
			subcommand := slices.Concat(command, []string{name})
			r.writeCommandManuals(subcommand, strings.TrimSpace(summary))
			others = append(others, strings.Join(subcommand, "-")+"(1)")
		}
	}
	r.writeManual(strings.Join(command, "-"), 1, summary, help, strings.Join(others, ", "))
}

func escape(text string) string {
	return `\&` + strings.NewReplacer("-\x00", "", `\`, `\e`, "-", `\-`, "'", `\(aq`, "`", `\(ga`, "~", `\(ti`, "|", `|\:`).Replace(text)
}

// writeManual sets a help text in roff. Its headings become sections, its flags a list, and other indented lines stay as they are.
func (r *release) writeManual(name string, section int, summary, help, others string) {
	var page strings.Builder
	zipped := gzip.NewWriter(&page)
	fmt.Fprintf(zipped, ".TH %s %d \"\" slotd \"slotd manual\"\n.nh\n.ad l\n.SH NAME\n%s \\- %s\n.SH DESCRIPTION\n", strings.ToUpper(name), section, name, escape(summary)[2:])
	inTerm := false
	for line := range strings.SplitSeq(strings.TrimSpace(help), "\n") {
		match := term.FindStringSubmatch(line)
		if match == nil && strings.HasPrefix(name, "clustertool") && !strings.HasPrefix(line, "  clustertool") {
			match = longestCommand.FindStringSubmatch(line)
		}
		switch {
		case heading.MatchString(line):
			title := strings.NewReplacer("USAGE", "SYNOPSIS", "FLAGS", "OPTIONS").Replace(strings.ToUpper(strings.TrimSuffix(line, ":")))
			fmt.Fprintf(zipped, ".SH %s\n", title)
			inTerm = false
		case line == "":
			fmt.Fprintln(zipped, ".PP")
			inTerm = false
		case match != nil && (match[2] != "" || strings.HasPrefix(line, "  -")):
			fmt.Fprintf(zipped, ".TP\n\\fB%s\\fR\n", escape(match[1]))
			if inTerm = true; match[2] != "" {
				fmt.Fprintln(zipped, escape(match[2]))
			}
		case line[0] == ' ' && !inTerm:
			fmt.Fprintf(zipped, ".nf\n%s\n.fi\n", escape(strings.TrimPrefix(line, "  ")))
		default:
			fmt.Fprintln(zipped, escape(strings.TrimSpace(line)))
		}
	}
	fmt.Fprintf(zipped, ".SH SEE ALSO\n%s\n.PP\nThe manual is in /usr/share/doc/slotd/docs.\n", escape(others))
	r.fail(zipped.Close())
	r.write(fmt.Sprintf("man/%s.%d.gz", name, section), page.String())
}
