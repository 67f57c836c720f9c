package config

import (
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"

	"github.com/slotd/slotd/internal/textfile"
)

const sentinelPort = 26379

// SentinelLine is a line that starts with "sentinel". Package sentinel gives it its meaning.
type SentinelLine struct {
	Words []string // those after "sentinel"
	// Place is the file and line, for errors.
	Place string
}

// Mode returns what INFO and HELLO call the node.
func (c *Config) Mode() string {
	switch {
	case c.Sentinel:
		return "sentinel"
	case c.ClusterEnabled:
		return "cluster"
	default:
		return "standalone"
	}
}

// asksForSentinel looks ahead, because the flag changes the defaults under the file.
func asksForSentinel(args []string) bool {
	if len(args) > 0 && !strings.HasPrefix(args[0], "--") {
		args = args[1:]
	}
	flags, _ := parseFlags(args) // Load reports the error
	return slices.ContainsFunc(flags, func(d directive) bool { return d.name == "sentinel" })
}

// setSentinel gives a sentinel the defaults that it has in Redis, and the one loop that it needs.
func (c *Config) setSentinel(on bool) {
	if c.Sentinel = on; on {
		c.Port, c.ProtectedMode, c.EventLoops = sentinelPort, false, 1
	}
}

func (l *loader) addSentinelLine(d directive) error {
	place := "command line"
	if len(l.reading) > 0 {
		place = fmt.Sprintf("%s line %d", l.reading[len(l.reading)-1], d.line)
	}
	switch {
	case !l.config.Sentinel:
		return errors.New("sentinel: this line is for a sentinel; start one with slotd FILE --sentinel")
	case len(d.words) == 0 && len(l.reading) == 0: // the flag itself
		return nil
	case len(d.words) == 0:
		return errors.New("sentinel has no value")
	case strings.EqualFold(d.words[0], "monitor") && len(l.reading) == 0 && l.monitors(d.words):
		return nil // an earlier run has saved it, perhaps after a failover
	case strings.EqualFold(d.words[0], "monitor") && len(l.reading) > 1:
		return errors.New("sentinel monitor must be in the main file, which is rewritten when the primary changes")
	}
	l.config.SentinelLines = append(l.config.SentinelLines, SentinelLine{Words: d.words, Place: place})
	return nil
}

// monitors reports whether there is a line already for the primary that a monitor line names.
func (l *loader) monitors(words []string) bool {
	return slices.ContainsFunc(l.config.SentinelLines, func(line SentinelLine) bool { return subjectOf(line.Words) == subjectOf(words) })
}

func (c *Config) checkSentinel() error {
	switch {
	case c.File == "":
		return errors.New("a sentinel needs a file to keep its state in: slotd FILE --sentinel")
	case isYAML(c.File):
		return errors.New("a sentinel's file cannot be YAML: use the format of sentinel.conf")
	case c.ClusterEnabled:
		return errors.New("cluster-enabled cannot be used with --sentinel")
	case c.ReplicaOf != HostPort{}:
		return errors.New("replicaof cannot be used with --sentinel")
	}
	return nil
}

// SaveSentinel replaces the file's sentinel lines, atomically and durably, and
// leaves the others alone. Each line has at least two words.
func (l *Live) SaveSentinel(lines [][]string) error {
	l.rewriting.Lock()
	defer l.rewriting.Unlock()

	path := l.Get().File
	text, err := textfile.Read(path, maxFileBytes)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if text, err = editSentinelLines(text, lines); err != nil {
		return fmt.Errorf("%s %w", path, err)
	}
	if len(text) > maxFileBytes {
		return fmt.Errorf("%s would be larger than the limit of %d bytes", path, maxFileBytes)
	}
	return textfile.Replace(path, text)
}

// editSentinelLines puts each line where one on the same subject was, so that it
// stays under its comment, or else at the end.
func editSentinelLines(text string, wanted [][]string) (string, error) {
	directives, err := parseConf(text)
	if err != nil {
		return "", err
	}
	if text != "" && !strings.HasSuffix(text, "\n") {
		text += "\n"
	}
	lines := strings.SplitAfter(text, "\n")
	places := map[[2]string][]int{}
	for _, d := range directives {
		if d.name == "sentinel" && len(d.words) > 0 {
			subject := subjectOf(d.words)
			places[subject], lines[d.line-1] = append(places[subject], d.line-1), ""
		}
	}
	for _, words := range wanted {
		line := "sentinel"
		for _, word := range words {
			line += " " + quoteWord(word)
		}
		if subject := subjectOf(words); len(places[subject]) > 0 {
			lines[places[subject][0]], places[subject] = line+"\n", places[subject][1:]
		} else {
			lines = append(lines, line+"\n")
		}
	}
	return strings.Join(lines, ""), nil
}

// subjectOf returns a line's directive, and the name of its primary if it has one.
func subjectOf(words []string) [2]string {
	subject := [2]string{strings.ToLower(words[0])}
	if len(words) > 2 {
		subject[1] = words[1]
	}
	return subject
}
