package config

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"
)

// SaveRule asks for a snapshot once After has passed since the last one and
// there have been at least Changes writes.
type SaveRule struct {
	After   time.Duration
	Changes int64
}

var errSaveRules = errors.New("Invalid save parameters")

var saveRules = codec[[]SaveRule]{
	syntax:    "pairs of seconds and changes",
	manyWords: true,
	parse: func(dst *[]SaveRule, text string) error {
		words := strings.Fields(text)
		if len(words)%2 != 0 {
			return errSaveRules
		}
		var rules []SaveRule
		for pair := range slices.Chunk(words, 2) {
			changes, err := parseInteger(pair[1])
			rule := SaveRule{Changes: changes}
			if err != nil || changes < 0 || seconds(1).parse(&rule.After, pair[0]) != nil {
				return errSaveRules
			}
			rules = append(rules, rule)
		}
		*dst = rules
		return nil
	},
	format: func(rules []SaveRule) string {
		pairs := make([]string, len(rules))
		for i, rule := range rules {
			pairs[i] = fmt.Sprintf("%d %d", rule.After/time.Second, rule.Changes)
		}
		return strings.Join(pairs, " ")
	},
}
