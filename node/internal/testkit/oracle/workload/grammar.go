package workload

import (
	"errors"
	"fmt"
	"io/fs"
	"regexp"
	"strconv"
	"strings"

	"github.com/slotd/slotd/node/internal/testkit/oracle/wire"
)

var (
	tokenSyntax     = regexp.MustCompile(`"[^"]*"(\*[^\s)\]]+)?|[#~]?\(|\)(\*\d+\.\.\d+)?|[\[\]|;]|[^\s()\[\]|;]+`)
	weightSyntax    = regexp.MustCompile(`^[1-9]\d*:$`)
	referenceSyntax = regexp.MustCompile(`^<(=?)([a-z-]+)>$`)
)

type choice struct {
	alternatives []alternative
	totalWeight  int
}

type alternative struct {
	weight int
	terms  []term
}

type term struct {
	kind        termKind
	text        string
	inner       *choice
	least, most int
}

type termKind int

const (
	literal termKind = iota
	reference
	backReference
	repeated
	counted
	garbled
)

func parseGrammar(files fs.FS) (map[string]*choice, error) {
	bodies, err := readRules(files)
	if err != nil {
		return nil, err
	}
	rules := map[string]*choice{}
	for name, body := range bodies {
		p := parser{tokens: tokenSyntax.FindAllString(body, -1), rules: bodies}
		if rules[name], _, err = p.choice(""); err != nil {
			return nil, fmt.Errorf("rule %s: %w", name, err)
		}
	}
	return rules, nil
}

// readRules returns the text of each rule, with its lines joined as alternatives.
func readRules(files fs.FS) (map[string]string, error) {
	paths, err := fs.Glob(files, "grammar/*.txt")
	if err != nil {
		return nil, err
	}
	bodies := map[string]string{}
	for _, path := range paths {
		text, err := fs.ReadFile(files, path)
		if err != nil {
			return nil, err
		}
		var name string
		for line := range strings.Lines(string(text)) {
			if trimmed := strings.TrimSpace(line); trimmed == "" || strings.HasPrefix(trimmed, "# ") {
				continue
			}
			if line[0] != ' ' {
				if name, line, _ = strings.Cut(line, " ="); bodies[name] != "" {
					return nil, fmt.Errorf("%s: rule %s is defined twice", path, name)
				}
			}
			if bodies[name] != "" {
				bodies[name] += " | "
			}
			bodies[name] += strings.TrimSpace(line)
		}
	}
	return bodies, nil
}

type parser struct {
	tokens []string
	rules  map[string]string
}

// choice parses alternatives up to the token that starts with closer, and returns that too.
func (p *parser) choice(closer string) (*choice, string, error) {
	c, current := &choice{}, alternative{weight: 1}
	for {
		var token string
		if len(p.tokens) > 0 {
			token, p.tokens = p.tokens[0], p.tokens[1:]
		}
		switch closes := token == "" || token[0] == ')' || token == "]"; {
		case closes && token[:min(len(token), 1)] != closer:
			return nil, "", errors.New("brackets do not match")
		case closes || token == "|":
			c.alternatives, c.totalWeight = append(c.alternatives, current), c.totalWeight+current.weight
			if closes {
				return c, token, nil
			}
			current = alternative{weight: 1}
		case weightSyntax.MatchString(token):
			current.weight, _ = strconv.Atoi(strings.TrimSuffix(token, ":"))
		default:
			t, err := p.term(token)
			if err != nil {
				return nil, "", err
			}
			current.terms = append(current.terms, t)
		}
	}
}

func (p *parser) term(token string) (term, error) {
	switch token {
	case ";":
		return term{text: separator}, nil
	case "[":
		inner, _, err := p.choice("]")
		return term{kind: repeated, inner: inner, most: 1}, err
	case "(", "#(", "~(":
		inner, closer, err := p.choice(")")
		t := term{kind: map[byte]termKind{'(': repeated, '#': counted, '~': garbled}[token[0]], inner: inner, least: 1, most: 1}
		if times, ok := strings.CutPrefix(closer, ")*"); ok {
			t.least, t.most = parseRange(times)
		}
		return t, err
	}
	if match := referenceSyntax.FindStringSubmatch(token); match != nil {
		t := term{kind: reference, text: match[2]}
		if match[1] != "" {
			t.kind = backReference
		}
		if p.rules[t.text] == "" {
			return t, fmt.Errorf("%s is not defined", token)
		}
		return t, nil
	}
	var err error
	if token[0] == '"' {
		_, _, err = wire.CutQuoted(token)
	}
	return term{text: token}, err
}

func parseRange(text string) (least, most int) {
	low, high, _ := strings.Cut(text, "..")
	least, _ = strconv.Atoi(low)
	most, _ = strconv.Atoi(high)
	return least, most
}
