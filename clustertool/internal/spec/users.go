package spec

import (
	"crypto/sha256"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"gopkg.in/yaml.v3"
)

// User is an ACL user that every node is to have.
type User struct {
	Name            string
	Enabled, NoPass bool
	Rights          []string // the rules on commands, keys and channels
	Passwords       []string // those that are known as text
	Hashes          []string // of all passwords, each as the rule #HASH
	Line            int
}

var (
	hashRule    = regexp.MustCompile(`^#[0-9a-f]{64}$`)
	hashComment = regexp.MustCompile(`(?mi)^#[0-9a-f]{64}\b`)
)

// findLostHashes finds rules pasted from ACL LIST. YAML ends them at the hash, which leaves a user without a password or rights.
func (p *parser) findLostHashes(node *yaml.Node) {
	if hashComment.MatchString(node.HeadComment + "\n" + node.LineComment + "\n" + node.FootComment) {
		p.fault(node, "YAML takes a password's #hash, and all that follows it, for a comment: put the rules in quotes")
	}
	for _, child := range node.Content {
		p.findLostHashes(child)
	}
}

// HashRule returns the ACL rule that adds a password without telling it.
func HashRule(password string) string { return fmt.Sprintf("#%x", sha256.Sum256([]byte(password))) }

// User returns the user of that name, or nil.
func (c Cluster) User(name string) *User {
	if i := slices.IndexFunc(c.Users, func(u User) bool { return u.Name == name }); i >= 0 {
		return &c.Users[i]
	}
	return nil
}

// users reads a mapping from names to users, or a list of users that each have a name.
func (p *parser) users(all *yaml.Node) (users []User) {
	add := func(name, at *yaml.Node, fields map[string]*yaml.Node) {
		switch {
		case name == nil || name.Value == "" || strings.ContainsFunc(name.Value, unicode.IsSpace):
			p.fault(at, "a user needs a name, without spaces")
		case slices.ContainsFunc(users, func(u User) bool { return u.Name == name.Value }):
			p.fault(at, "the user %s is given twice", name.Value)
		default:
			users = append(users, p.user(name, fields))
		}
	}
	switch all.Kind {
	case yaml.MappingNode:
		for pair := range slices.Chunk(all.Content, 2) {
			if value := resolved(pair[1]); value.Kind == yaml.MappingNode {
				add(pair[0], pair[0], p.fields(value, "rules", "password", "passwords"))
			} else {
				add(pair[0], pair[0], map[string]*yaml.Node{"rules": value})
			}
		}
	case yaml.SequenceNode:
		for _, entry := range all.Content {
			fields := p.fields(resolved(entry), "name", "rules", "password", "passwords")
			add(fields["name"], entry, fields)
		}
	default:
		p.fault(all, "users must map names to users: write {} to remove all but default")
	}
	return users
}

func (p *parser) user(name *yaml.Node, fields map[string]*yaml.Node) User {
	u, switched := User{Name: name.Value, Enabled: true, Line: name.Line}, false
	var rules string
	if value := fields["rules"]; value != nil && value.Tag != "!!null" {
		rules = p.words(value)
	}
	for rule := range strings.FieldsSeq(rules) {
		switch word := strings.ToLower(rule); {
		case word == "on" || word == "off":
			u.Enabled, switched = word == "on", true
		case word == "nopass":
			u.NoPass = true
		case rule[0] == '>':
			u.Passwords = append(u.Passwords, p.secret(&yaml.Node{Kind: yaml.ScalarNode, Tag: "!!str", Value: rule[1:], Line: name.Line}))
		case hashRule.MatchString(word):
			u.Hashes = append(u.Hashes, word)
		case rule[0] == '#':
			p.fault(name, "a hash of %s's is not 64 hexadecimal digits", u.Name)
		case rule[0] == '<' || rule[0] == '!' || word == "reset" || word == "resetpass":
			p.fault(name, "%s has a rule that takes passwords away, but a user starts with none: list only those that it has", u.Name)
		default:
			u.Rights = append(u.Rights, rule)
		}
	}
	for _, key := range []string{"password", "passwords"} {
		if value := fields[key]; value != nil && value.Kind == yaml.SequenceNode {
			for _, item := range value.Content {
				u.Passwords = append(u.Passwords, p.password(resolved(item)))
			}
		} else if value != nil {
			u.Passwords = append(u.Passwords, p.password(value))
		}
	}
	for _, password := range u.Passwords {
		u.Hashes = append(u.Hashes, HashRule(password))
	}
	switch u.Hashes = slices.Compact(slices.Sorted(slices.Values(u.Hashes))); {
	case u.NoPass && len(u.Hashes) > 0:
		p.fault(name, "%s has both nopass and a password", u.Name)
	case !u.NoPass && len(u.Hashes) == 0 && !switched:
		p.fault(name, "%s could not log in: give it a password, or the rule nopass or off", u.Name)
	}
	return u
}

func (p *parser) password(value *yaml.Node) string {
	if value.Kind == yaml.ScalarNode && (value.Value == "" || value.Tag == "!!null") {
		p.fault(value, "the password is empty")
	}
	return p.secret(value)
}
