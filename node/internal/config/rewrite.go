package config

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"

	"gopkg.in/yaml.v3"

	"github.com/slotd/slotd/internal/textfile"
	"github.com/slotd/slotd/node/internal/acl"
)

// ErrNoFile is the answer to Rewrite from a node that was started without a file.
var ErrNoFile = errors.New("The server is running without a config file")

// Rewrite edits the node's file so that it gives the current settings. Only
// settings whose values differ are touched, comments stay, and included files
// are never written. The file is replaced atomically or not at all.
func (l *Live) Rewrite(users *acl.Users) error {
	l.rewriting.Lock()
	defer l.rewriting.Unlock()

	c := l.Get()
	if c.File == "" {
		return ErrNoFile
	}
	text, err := textfile.Read(c.File, maxFileBytes)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if text, err = c.rewritten(text, users); err != nil {
		return err
	}
	return textfile.Replace(c.File, text)
}

func (c *Config) rewritten(text string, users *acl.Users) (string, error) {
	stale, included, err := c.differences(text)
	if err != nil {
		return "", err
	}
	userLines, err := c.userLines(users, included)
	if err != nil {
		return "", err
	}
	edit := editConf
	if isYAML(c.File) {
		edit = editYAML
	}
	if text, err = edit(text, stale, c, userLines); err != nil {
		return "", err
	}
	// A file that would not start this node again must not replace one that does.
	if len(text) > maxFileBytes {
		return "", fmt.Errorf("%s would be larger than the limit of %d bytes", c.File, maxFileBytes)
	}
	if stale, _, err = c.differences(text); err != nil {
		return "", err
	}
	if len(stale) > 0 {
		return "", fmt.Errorf("%s cannot hold the value of %s", c.File, stale[0].name)
	}
	return text, nil
}

// differences returns the settings to which text gives another value than c has,
// and the users of the files that it includes.
func (c *Config) differences(text string) ([]*setting, []acl.Definition, error) {
	l := newLoader()
	l.config.setSentinel(c.Sentinel)
	if err := l.set(lookup("dir"), "."); err != nil {
		return nil, nil, err
	}
	if err := l.readText(c.File, text); err != nil {
		return nil, nil, err
	}
	var stale []*setting
	for s := range allSettings {
		if s.value.format(c) != s.value.format(l.config) {
			stale = append(stale, s)
		}
	}
	return stale, l.includedUsers, nil
}

// placeFor returns the index of the directive whose place a new value of s can
// take, or -1 if it must go at the end, where no include can override it.
func placeFor(s *setting, directives []directive) int {
	for i, d := range slices.Backward(directives) {
		if d.name == "include" {
			break
		}
		if lookup(d.name) == s {
			return i
		}
	}
	return -1
}

// With an include, an additive setting is emptied before it is given its value.
func hasInclude(directives []directive) bool {
	return slices.ContainsFunc(directives, func(d directive) bool { return d.name == "include" })
}

func editConf(text string, stale []*setting, c *Config, userLines []string) (string, error) {
	directives, err := parseConf(text)
	if err != nil {
		return "", err
	}
	if text != "" && !strings.HasSuffix(text, "\n") {
		text += "\n"
	}
	lines := strings.SplitAfter(text, "\n")
	for _, d := range directives {
		if d.name == "user" || slices.Contains(stale, lookup(d.name)) {
			lines[d.line-1] = ""
		}
	}
	for _, s := range stale {
		line := confLine(s, s.value.format(c))
		if reset := confLine(s, ""); s.traits&additive != 0 && hasInclude(directives) && line != reset {
			line = reset + line
		}
		if i := placeFor(s, directives); i >= 0 {
			lines[directives[i].line-1] = line
		} else {
			lines = append(lines, line)
		}
	}
	at := len(lines) // the users stand where the first of them stood
	if i := slices.IndexFunc(directives, func(d directive) bool { return d.name == "user" }); i >= 0 {
		at = directives[i].line - 1
	}
	for i := range userLines {
		userLines[i] = "user " + userLines[i] + "\n"
	}
	return strings.Join(slices.Insert(lines, at, userLines...), ""), nil
}

func confLine(s *setting, text string) string {
	words := []string{text}
	if s.value.manyWords {
		words = strings.Split(text, " ")
	}
	line := s.name
	for _, word := range words {
		line += " " + quoteWord(word)
	}
	return line + "\n"
}

func editYAML(text string, stale []*setting, c *Config, userLines []string) (string, error) {
	directives, err := parseYAML(text)
	if err != nil {
		return "", err
	}
	if len(stale)+len(userLines) == 0 && !slices.ContainsFunc(directives, func(d directive) bool { return d.name == "user" }) {
		return text, nil
	}
	document, err := decodeYAML(text)
	if err != nil {
		return "", err
	}
	mapping := document.Content[0]
	var pairs []*yaml.Node
	add := func(key *yaml.Node, s *setting, comment string) {
		value := yamlScalar(s.value.format(c))
		if s.traits&additive != 0 && hasInclude(directives) {
			value = &yaml.Node{Kind: yaml.SequenceNode, Style: yaml.FlowStyle, Content: []*yaml.Node{yamlScalar(""), value}}
		}
		value.LineComment = comment
		pairs = append(pairs, key, value)
	}
	for i, d := range directives {
		key, value := mapping.Content[2*i], mapping.Content[2*i+1]
		switch s := lookup(d.name); {
		case d.name == "user":
		case !slices.Contains(stale, s):
			pairs = append(pairs, key, value)
		case placeFor(s, directives) == i:
			add(key, s, value.LineComment)
		}
	}
	for _, s := range stale {
		if placeFor(s, directives) < 0 {
			add(&yaml.Node{Kind: yaml.ScalarNode, Value: s.name}, s, "")
		}
	}
	if len(userLines) > 0 {
		users := &yaml.Node{Kind: yaml.SequenceNode}
		for _, line := range userLines {
			users.Content = append(users.Content, yamlScalar(line))
		}
		pairs = append(pairs, &yaml.Node{Kind: yaml.ScalarNode, Value: "user"}, users)
	}
	mapping.Content = pairs

	var out bytes.Buffer
	encoder := yaml.NewEncoder(&out)
	encoder.SetIndent(2)
	err = errors.Join(encoder.Encode(document), encoder.Close())
	return out.String(), err
}

func yamlScalar(text string) *yaml.Node {
	node := &yaml.Node{Kind: yaml.ScalarNode, Value: text}
	if _, err := parseInteger(text); err != nil {
		node.SetString(text)
		if strings.Contains(text, "\n") {
			node.Style = yaml.DoubleQuotedStyle // block scalars do not keep every blank
		}
	}
	return node
}
