package config

import (
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode/utf8"

	"gopkg.in/yaml.v3"

	"github.com/slotd/slotd/internal/textfile"
)

// parseYAML reads a mapping from names to values, or to lists of words.
func parseYAML(text string) ([]directive, error) {
	document, err := decodeYAML(text)
	if err != nil {
		return nil, err
	}
	var directives []directive
	firstLine := map[string]int{}
	pairs := document.Content[0].Content
	for i := 0; i < len(pairs); i += 2 {
		key := pairs[i]
		d := directive{name: strings.ToLower(key.Value), line: key.Line, wholeLines: true}
		if line, repeated := firstLine[d.name]; repeated {
			return nil, fmt.Errorf("line %d: %.80q is already set on line %d", d.line, d.name, line)
		}
		firstLine[d.name] = d.line
		if d.words, err = yamlWords(d.name, pairs[i+1]); err != nil {
			return nil, fmt.Errorf("line %d: %.80q: %w", d.line, d.name, err)
		}
		directives = append(directives, d)
	}
	return directives, nil
}

// decodeYAML returns a document that holds one mapping.
func decodeYAML(text string) (*yaml.Node, error) {
	for i, line := range strings.Split(text, "\n") {
		if !utf8.ValidString(line) {
			return nil, errNotUTF8(i + 1)
		}
	}
	if err := textfile.CheckYAMLSpaces(text); err != nil {
		return nil, err
	}
	var document *yaml.Node
	decoder := yaml.NewDecoder(strings.NewReader(text))
	for {
		next := &yaml.Node{}
		err := decoder.Decode(next)
		switch {
		case errors.Is(err, io.EOF) && document == nil:
			return &yaml.Node{Kind: yaml.DocumentNode, Content: []*yaml.Node{{Kind: yaml.MappingNode}}}, nil
		case errors.Is(err, io.EOF):
			return document, nil
		case err != nil && strings.Contains(err.Error(), "unknown anchor"):
			// The library's message would quote what is probably a password.
			return nil, errors.New("is not valid YAML: a value that starts with * must be quoted")
		case err != nil:
			return nil, errors.New("is not valid YAML: " + strings.TrimPrefix(err.Error(), "yaml: "))
		case next.Content[0].Tag == "!!null": // an empty document
		case document != nil:
			return nil, fmt.Errorf("line %d: the file has a second YAML document", next.Line)
		case next.Content[0].Kind != yaml.MappingNode:
			return nil, fmt.Errorf("line %d: expected lines of the form name: value", next.Content[0].Line)
		default:
			document = next
		}
	}
}

// yamlWords takes scalars as they are written, so 0700 and 1e3 are not
// turned into other numbers.
func yamlWords(name string, value *yaml.Node) ([]string, error) {
	if value.Kind == yaml.AliasNode {
		value = value.Alias
	}
	items := []*yaml.Node{value}
	if value.Kind == yaml.SequenceNode {
		if items = value.Content; len(items) == 0 {
			return []string{""}, nil
		}
	}
	var words []string
	for _, item := range items {
		if item.Kind == yaml.AliasNode {
			item = item.Alias
		}
		switch {
		case item.Kind != yaml.ScalarNode:
			return nil, errors.New("expected a value or a list of values")
		case item.Tag == "!!null":
			// Reading this as empty would turn "requirepass: #abc" into no password.
			return nil, errors.New(`there is no value; write "" for an empty one`)
		case item.Tag == "!!binary":
			var bytes string
			if err := item.Decode(&bytes); err != nil {
				return nil, err
			}
			words = append(words, bytes)
		case item.Style&yaml.TaggedStyle != 0 && item.Tag != "!!str":
			return nil, errors.New("a value that starts with ! must be quoted")
		case item.Tag == "!!bool" && takesYesOrNo(name):
			words = append(words, boolean.format(strings.EqualFold(item.Value, "true")))
		default:
			words = append(words, item.Value)
		}
	}
	return words, nil
}

func takesYesOrNo(name string) bool {
	s := lookup(name)
	return s != nil && (s.initial == "no" || strings.Contains(s.value.syntax, "`no`"))
}
