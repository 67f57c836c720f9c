// Package spec reads the file in which an operator describes a cluster.
package spec

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"gopkg.in/yaml.v3"

	"github.com/slotd/slotd/internal/textfile"
)

const (
	maxFileBytes         = 1 << 20
	maxNodes             = 1000
	minWeight, maxWeight = 0.01, 10000
)

// Cluster is the content of the file.
type Cluster struct {
	Replicas int // for each shard
	Nodes    []Node
	Settings []Setting
	Users    []User
	URLs     []string // those of the nodes' addresses that also say how to log in

	StatesReplicas, StatesUsers bool
}

// Configures reports whether the file says more about the nodes than where they belong.
func (c Cluster) Configures() bool { return len(c.Settings) > 0 || c.StatesUsers }

// Node is one entry of the file's list of nodes.
type Node struct {
	Addr    string
	Zone    string  // empty if none is stated
	Weight  float64 // 0 if none is stated
	Witness bool
	Line    int
}

// Read reads a file. Its error names every mistake with its line.
func Read(path string) (Cluster, error) {
	text, err := textfile.Read(path, maxFileBytes)
	if err != nil {
		return Cluster{}, err
	}
	for i, line := range strings.Split(text, "\n") {
		if !utf8.ValidString(line) {
			return Cluster{}, fmt.Errorf("%s line %d: the text is in a legacy code page: save the file as UTF-8", path, i+1)
		}
	}
	var document, extra yaml.Node
	if err := textfile.CheckYAMLSpaces(text); err != nil {
		return Cluster{}, fmt.Errorf("%s %w", path, err)
	}
	decoder := yaml.NewDecoder(strings.NewReader(text))
	if err := decoder.Decode(&document); errors.Is(err, io.EOF) {
		return Cluster{}, fmt.Errorf("%s is empty: it must list the nodes", path)
	} else if err != nil {
		return Cluster{}, syntaxError(path, text, err)
	}
	p := parser{path: path}
	if err := decoder.Decode(&extra); err == nil && extra.Content[0].Tag != "!!null" {
		p.fault(&extra, "a second document begins, and a file describes one cluster")
	} else if err != nil && !errors.Is(err, io.EOF) {
		return Cluster{}, syntaxError(path, text, err)
	}
	p.findLostHashes(&document)
	cluster := p.cluster(document.Content[0])
	cluster.URLs = p.urls
	return cluster, errors.Join(p.faults...)
}

func syntaxError(path, source string, err error) error {
	text := strings.TrimPrefix(err.Error(), "yaml: ")
	if name, found := strings.CutPrefix(text, "unknown anchor '"); found { // the name may be a password
		before, _, _ := strings.Cut(source, "*"+strings.TrimSuffix(name, "' referenced"))
		return fmt.Errorf("%s line %d: a text that starts with * refers to an anchor, and there is no such anchor: put the text in quotes", path, 1+strings.Count(before, "\n"))
	}
	if strings.HasPrefix(text, "line ") {
		return fmt.Errorf("%s %s", path, text)
	} else if strings.Contains(text, "anchor") || strings.Contains(text, "control characters") {
		return fmt.Errorf("%s: %s", path, text)
	}
	return fmt.Errorf("%s line 1: %s", path, text) // the scanner names every line but the first
}

type parser struct {
	path   string
	urls   []string
	faults []error
}

func (p *parser) fault(at *yaml.Node, format string, args ...any) {
	p.faults = append(p.faults, fmt.Errorf("%s line %d: %s", p.path, at.Line, fmt.Sprintf(format, args...)))
}

const strayWord = "a word has no value: write a space after the colon, and put a text with commas in quotes"

// isStrayWord reports whether a key in braces stands alone. It may then be a part of a secret, and is not repeated.
func isStrayWord(mapping, value *yaml.Node) bool {
	return mapping.Style&yaml.FlowStyle != 0 && value.Tag == "!!null" && value.Value == ""
}

// fields returns a mapping's values by key, allowing only the known keys.
func (p *parser) fields(mapping *yaml.Node, known ...string) map[string]*yaml.Node {
	fields := map[string]*yaml.Node{}
	if mapping.Kind != yaml.MappingNode {
		p.fault(mapping, "expected the keys %s", strings.Join(known, ", "))
		return fields
	}
	for pair := range slices.Chunk(mapping.Content, 2) {
		key, value := pair[0], pair[1]
		if value.Kind == yaml.AliasNode {
			value = value.Alias
		}
		switch {
		case slices.Contains(known, "password") && isStrayWord(mapping, value) && !slices.Contains(known, key.Value):
			p.fault(key, strayWord)
		case !slices.Contains(known, key.Value):
			p.fault(key, "unknown key %q (the keys here are %s)", key.Value, strings.Join(known, ", "))
		case fields[key.Value] != nil:
			p.fault(key, "%s is given twice", key.Value)
		default:
			fields[key.Value] = value
		}
	}
	return fields
}

func (p *parser) cluster(root *yaml.Node) (c Cluster) {
	fields := p.fields(root, "replicas", "nodes", "settings", "users")
	if value := fields["settings"]; value != nil {
		c.Settings = p.settings(value)
	}
	if value := fields["users"]; value != nil {
		c.Users, c.StatesUsers = p.users(value), true
	}
	if _, stated := c.Setting("requirepass"); stated && c.User("default") != nil {
		p.fault(fields["users"], "both requirepass and the user default say how that user logs in: keep one")
	}
	list := fields["nodes"]
	if list == nil || list.Kind != yaml.SequenceNode || len(list.Content) == 0 || len(list.Content) > maxNodes {
		if list == nil {
			list = root
		}
		p.fault(list, "nodes must be a list of 1 to %d nodes", maxNodes)
		return c
	}
	for _, entry := range list.Content {
		node := p.node(entry)
		if i := slices.IndexFunc(c.Nodes, func(n Node) bool { return n.Addr == node.Addr }); i >= 0 && node.Addr != "" {
			p.fault(entry, "%s is already listed on line %d", node.Addr, c.Nodes[i].Line)
		}
		c.Nodes = append(c.Nodes, node)
	}
	holders := len(slices.DeleteFunc(slices.Clone(c.Nodes), func(n Node) bool { return n.Witness }))
	if holders == 0 {
		p.fault(list, "every node is a witness, so none could hold the slots")
	} else if value := fields["replicas"]; value != nil {
		var err error
		c.StatesReplicas = true
		if c.Replicas, err = strconv.Atoi(value.Value); err != nil || c.Replicas < 0 || c.Replicas >= holders {
			p.fault(value, "replicas is %q, and must be a whole number from 0 to %d, one less than the nodes with data", value.Value, holders-1)
		}
	}
	return c
}

// node reads an entry, which is a mapping or just an address.
func (p *parser) node(entry *yaml.Node) Node {
	node := Node{Line: entry.Line}
	fields := map[string]*yaml.Node{"addr": entry}
	if entry.Kind != yaml.ScalarNode {
		fields = p.fields(entry, "addr", "zone", "weight", "witness")
	}
	if value := fields["addr"]; value == nil {
		p.fault(entry, "the node has no addr")
	} else if endpoint, err := ParseEndpoint(value.Value); err != nil {
		p.fault(value, "%v", err)
	} else if node.Addr = endpoint.Addr; IsURL(value.Value) {
		p.urls = append(p.urls, value.Value)
	}
	if value := fields["zone"]; value != nil {
		if node.Zone = value.Value; node.Zone == "" {
			p.fault(value, "zone must be a name")
		}
	}
	if value := fields["weight"]; value != nil {
		node.Weight, _ = strconv.ParseFloat(value.Value, 64)
		if inRange := node.Weight >= minWeight && node.Weight <= maxWeight; !inRange {
			p.fault(value, "weight is %q, and must be a number from %g to %d", value.Value, minWeight, maxWeight)
		}
	}
	if value := fields["witness"]; value != nil {
		if err := value.Decode(&node.Witness); err != nil {
			p.fault(value, "witness is %q, and must be true or false", value.Value)
		} else if node.Witness && node.Weight != 0 {
			p.fault(value, "a witness gets no slots, so it takes no weight")
		}
	}
	return node
}
