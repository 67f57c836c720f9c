package spec

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"gopkg.in/yaml.v3"
)

// Setting is a value that every node is to have, in the form of CONFIG SET.
type Setting struct {
	Name, Value string
	Secret      bool // the value is never shown
	Line        int
}

var (
	settingName = regexp.MustCompile(`^[a-z0-9_.-]+$`)
	// reference matches the ways in which other tools refer to a secret. Taken as text, each is a weak password.
	reference = regexp.MustCompile(`^(\$\{.*\}|\$\(.*\)|\$[A-Z_][A-Z0-9_]*|\{\{.*\}\}|(env|file):.*)$`)

	// SecretSettings are never shown, wherever their values come from.
	SecretSettings = []string{
		"requirepass", "masterauth", "primaryauth", "cluster-secret", "cluster-secret-alternate", "tls-key-file-pass", "tls-client-key-file-pass",
	}
)

// Setting returns the value that the file gives a setting.
func (c Cluster) Setting(name string) (value string, stated bool) {
	if i := slices.IndexFunc(c.Settings, func(s Setting) bool { return s.Name == name }); i >= 0 {
		return c.Settings[i].Value, true
	}
	return "", false
}

func resolved(node *yaml.Node) *yaml.Node {
	if node.Kind == yaml.AliasNode {
		return node.Alias
	}
	return node
}

func (p *parser) settings(mapping *yaml.Node) (settings []Setting) {
	if mapping.Kind != yaml.MappingNode && mapping.Tag != "!!null" {
		p.fault(mapping, "settings must map names to values, such as maxmemory: 2gb")
		return nil
	}
	for pair := range slices.Chunk(mapping.Content, 2) {
		key, value := pair[0], resolved(pair[1])
		s := Setting{Name: strings.ToLower(key.Value), Line: key.Line}
		s.Secret = value.Kind == yaml.MappingNode || slices.Contains(SecretSettings, s.Name)
		switch {
		case !settingName.MatchString(s.Name):
			p.fault(key, "this is not the name of a setting, followed by a colon and a space")
		case s.Name == "user":
			p.fault(key, "users belong under the key users, beside settings")
		case slices.ContainsFunc(settings, func(other Setting) bool { return other.Name == s.Name }):
			p.fault(key, "%s is given twice", s.Name)
		case isStrayWord(mapping, value):
			p.fault(key, strayWord)
		case value.Tag == "!!null":
			p.fault(key, `%s has no value: write "" for an empty one`, s.Name)
		case s.Secret:
			s.Value = p.secret(value)
		case value.Tag == "!!bool":
			if s.Value = "no"; strings.EqualFold(value.Value, "true") {
				s.Value = "yes"
			}
		default:
			s.Value = p.words(value)
		}
		settings = append(settings, s)
	}
	return settings
}

// words reads a text, or a list of texts that it joins.
func (p *parser) words(value *yaml.Node) string {
	if value.Kind == yaml.ScalarNode {
		return strings.TrimRight(value.Value, "\n")
	}
	var words []string
	for _, item := range value.Content {
		if item = resolved(item); value.Kind != yaml.SequenceNode || item.Kind != yaml.ScalarNode {
			p.fault(item, "expected a text, or a list of texts")
			break
		}
		words = append(words, item.Value)
	}
	return strings.Join(words, " ")
}

// secret reads {file: PATH}, {env: NAME} or the secret itself.
func (p *parser) secret(value *yaml.Node) string {
	const forms = "write {env: NAME} or {file: PATH}"
	if value.Kind == yaml.ScalarNode {
		if reference.MatchString(value.Value) || !strings.HasPrefix(value.Tag, "!!") {
			p.fault(value, "this looks like a reference to a secret, but would be the secret itself: %s", forms)
		}
		return strings.TrimRight(value.Value, "\n")
	}
	if value.Kind != yaml.MappingNode || len(value.Content) != 2 {
		p.fault(value, "a secret has one source: %s", forms)
		return ""
	}
	switch kind, source := value.Content[0].Value, resolved(value.Content[1]).Value; {
	case kind == "env" && source != "":
		secret := strings.TrimRight(os.Getenv(source), "\r\n")
		if secret == "" {
			p.fault(value, "the variable %s is not set, or is empty", source)
		}
		return secret
	case kind == "file" && source != "":
		if !filepath.IsAbs(source) {
			source = filepath.Join(filepath.Dir(p.path), source)
		}
		secret, err := ReadSecret(source)
		if err != nil {
			p.fault(value, "%v", err)
		}
		return secret
	}
	p.fault(value, "this is no source of a secret: %s", forms)
	return ""
}
