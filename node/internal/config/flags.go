package config

import (
	"errors"
	"strings"
)

// parseFlags reads --name value..., and also --name=value and "--name value".
func parseFlags(args []string) ([]directive, error) {
	var flags []directive
	for len(args) > 0 {
		name, isFlag := strings.CutPrefix(args[0], "--")
		if !isFlag {
			return nil, errors.New("command line: only the first argument can be a file; write a setting as --name value")
		}
		args = args[1:]

		var words []string
		if i := strings.IndexAny(name, "= "); i >= 0 {
			words = []string{name[i+1:]}
			if name[i] == ' ' {
				var err error
				if words, err = splitWords(name[i+1:]); err != nil {
					return nil, errors.New("command line: " + err.Error())
				}
			}
			name = name[:i]
		}
		name = strings.ToLower(name)

		// A first value may itself start with two dashes, as a password might,
		// unless it is plainly the next flag.
		for len(args) > 0 && (!strings.HasPrefix(args[0], "--") || len(words) == 0 && !namesSetting(args[0])) {
			words, args = append(words, args[0]), args[1:]
		}
		flags = append(flags, directive{name: name, words: words})
	}
	return flags, nil
}

func namesSetting(flag string) bool {
	name := flag[len("--"):]
	if i := strings.IndexAny(name, "= "); i >= 0 {
		name = name[:i]
	}
	return lookup(name) != nil || isRepeatable(name) || name == "sentinel" || name == "include" || name == "loadmodule"
}
