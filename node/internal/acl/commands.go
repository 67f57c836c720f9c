package acl

import (
	"errors"
	"fmt"
	"slices"
	"strings"
)

// maxCommandRules leaves room to name every command and as many first arguments again.
const maxCommandRules = 2048

var errUnknownName = errors.New("Unknown command or category name in ACL")

// commandRules say which commands a selector allows.
type commandRules struct {
	// all is the verdict on a command that no rule names.
	all bool
	// rules apply in order. None is wholly overridden by a later one of the same name.
	rules []commandRule
	// verdicts is what the rules come to, by Command.ID. It is nil without rules.
	verdicts []verdict
}

type commandRule struct {
	allow    bool
	name     string // such as "@read", "config|get" or "select|0"
	commands []*Command
	firstArg string
}

type verdict struct {
	allowed bool
	// firstArgs are the exceptions to a refusal.
	firstArgs []string
}

// apply takes a rule that starts with + or -.
func (c *commandRules) apply(text string, catalog *Catalog) error {
	rule := commandRule{allow: text[0] == '+', name: lower(text[1:])}
	if rule.name == "@all" {
		*c = commandRules{all: rule.allow}
		return nil
	}
	if err := rule.resolve(catalog); err != nil {
		return err
	}
	children := rule.name + "|"
	c.rules = slices.DeleteFunc(c.rules, func(old commandRule) bool {
		return old.name == rule.name || (rule.firstArg == "" && strings.HasPrefix(old.name, children))
	})
	if len(c.rules) == maxCommandRules {
		return fmt.Errorf("There can be at most %d command rules", maxCommandRules)
	}
	c.rules = append(c.rules, rule)
	return nil
}

func (r *commandRule) resolve(catalog *Catalog) error {
	if category, isCategory := strings.CutPrefix(r.name, "@"); isCategory {
		var known bool
		if r.commands, known = catalog.categories[category]; !known {
			return errUnknownName
		}
		return nil
	}
	if command := catalog.commands[r.name]; command != nil {
		r.commands = []*Command{command}
		return nil
	}
	bar := strings.LastIndexByte(r.name, '|')
	if bar < 0 || !r.allow {
		return errUnknownName
	}
	command, firstArg := catalog.commands[r.name[:bar]], r.name[bar+1:]
	switch {
	case command == nil:
		return errUnknownName
	case strings.Contains(command.Name, "|"):
		return errors.New("Allowing first-arg of a subcommand is not supported")
	case firstArg == "" || !isWord(firstArg):
		return errSyntax
	case command.Name == "debug": // to Redis, its subcommands are only first arguments
		return nil
	case len(command.Subcommands) > 0:
		return errUnknownName
	}
	r.commands, r.firstArg = []*Command{command}, firstArg
	return nil
}

func (c *commandRules) compile(catalog *Catalog) {
	if c.verdicts = nil; len(c.rules) == 0 {
		return
	}
	c.verdicts = slices.Repeat([]verdict{{allowed: c.all}}, catalog.size)
	for _, rule := range c.rules {
		for _, command := range rule.commands {
			v := &c.verdicts[command.ID]
			if rule.firstArg != "" {
				v.firstArgs = append(v.firstArgs, rule.firstArg)
				continue
			}
			*v = verdict{allowed: rule.allow}
			for _, subcommand := range command.Subcommands {
				c.verdicts[subcommand.ID] = *v
			}
		}
	}
}

func (c *commandRules) allow(id int, args [][]byte) bool {
	if c.verdicts == nil {
		return c.all
	}
	v := &c.verdicts[id]
	return v.allowed || len(args) > 1 && slices.ContainsFunc(v.firstArgs, func(arg string) bool {
		return len(arg) == len(args[1]) && arg == lower(string(args[1]))
	})
}

func (c *commandRules) allowAll() bool {
	return c.all && !slices.ContainsFunc(c.verdicts, func(v verdict) bool { return !v.allowed })
}

func (c *commandRules) words() []string {
	signs := map[bool]string{true: "+", false: "-"}
	words := []string{signs[c.all] + "@all"}
	for _, rule := range c.rules {
		words = append(words, signs[rule.allow]+rule.name)
	}
	return words
}

// lower changes ASCII letters only, so that bytes that are not UTF-8 survive.
func lower(text string) string {
	lowered := []byte(text)
	for i, b := range lowered {
		if 'A' <= b && b <= 'Z' {
			lowered[i] = b + 'a' - 'A'
		}
	}
	return string(lowered)
}
