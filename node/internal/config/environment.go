package config

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
)

const variablePrefix = "SLOTD_"

// serviceLink matches the variables by which Kubernetes and Docker tell every
// container of a service named slotd or slotd-something.
var serviceLink = regexp.MustCompile(`^SLOTD(_\w+)?_(SERVICE_(HOST|PORT\w*)=|PORT=(tcp|udp|sctp)://|PORT_\d+_(TCP|UDP|SCTP)\w*=)`)

// applyEnvironment refuses a variable that names no setting, because a
// misspelt one could leave a node without its password.
func (l *loader) applyEnvironment(environ []string) error {
	setBy := map[*setting]string{}
	for _, entry := range slices.Sorted(slices.Values(environ)) {
		variable, text, _ := strings.Cut(entry, "=")
		name, ours := strings.CutPrefix(variable, variablePrefix)
		if !ours || serviceLink.MatchString(entry) {
			continue
		}
		name = strings.ToLower(strings.ReplaceAll(name, "_", "-"))
		s := lookup(name)
		if s == nil {
			return fmt.Errorf("environment variable %q: %w", variable, unknownSetting(name))
		}
		if other, set := setBy[s]; set {
			return fmt.Errorf("environment variables %s and %s both set %s", other, variable, s.name)
		}
		setBy[s] = variable
		delete(l.added, s)
		if err := l.apply(variable, directive{name: name, words: []string{text}}); err != nil {
			return fmt.Errorf("environment variable %s: %w", variable, err)
		}
	}
	return nil
}
