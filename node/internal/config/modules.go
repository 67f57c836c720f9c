package config

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
)

// builtInModules are parts of the file names of the modules whose commands slotd has.
var builtInModules = []string{"bloom", "json", "search", "redis_cell", "redis-cell"}

// loadModule takes a loadmodule line for what is built in. The file itself is never opened.
func (l *loader) loadModule(words []string) error {
	if len(words) == 0 {
		return errors.New("loadmodule has no file name")
	}
	name := strings.ToLower(filepath.Base(words[0]))
	switch {
	case !slices.ContainsFunc(builtInModules, func(part string) bool { return strings.Contains(name, part) }):
		return fmt.Errorf("loadmodule: slotd cannot load Redis modules, and %.80q is not one that it has built in", name)
	case len(words) > 1:
		return fmt.Errorf("loadmodule: slotd has %.80q built in, but takes no arguments for it", name)
	}
	l.config.inert["loadmodule"] = words[0]
	return nil
}
