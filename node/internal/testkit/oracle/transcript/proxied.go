package transcript

import (
	"errors"
	"regexp"
	"slices"
	"strings"

	"github.com/slotd/slotd/node/internal/testkit/oracle/wire"
)

// A proxy's clients are not in its node's CLIENT LIST, so a session watches the
// proxy's connections there instead.

var (
	refusalByProxy = regexp.MustCompile(`through the proxy|^ERR the proxy|'no-cluster' flag`)
	blockedID      = regexp.MustCompile(`(?m)^id=(\d+) .* flags=\w*b`)
	waitingFlag    = regexp.MustCompile(` flags=\w*[bP]`)
)

// Tally counts the cases that a Player has played through a proxy.
type Tally struct {
	Played int
	// Refused has the cases that have ended at a command that the proxy does not offer, by that command.
	Refused map[string]int
}

func isRefusalByProxy(r wire.Reply) bool {
	return r.Kind == wire.Error && refusalByProxy.MatchString(r.Text) || slices.ContainsFunc(r.Elements, isRefusalByProxy)
}

// refusalName returns the command that a refusal quotes, or else its text.
func refusalName(r wire.Reply) string {
	if i := slices.IndexFunc(r.Elements, isRefusalByProxy); i >= 0 {
		return refusalName(r.Elements[i])
	}
	if quoted := strings.Split(r.Text, "'"); len(quoted) > 2 {
		return quoted[1]
	}
	return r.Text
}

// administers reports whether a step only prepares the node, and so bypasses the proxy.
func administers(args []string) bool {
	return len(args) > 1 && (strings.EqualFold(args[0]+" "+args[1], "CONFIG SET") || strings.EqualFold(args[0], "DEBUG") && !strings.EqualFold(args[1], "PROTOCOL"))
}

func (s *session) blockThroughProxy(c *client, args []string) error {
	before, err := s.blockedIDs()
	if err = errors.Join(err, c.Send(args)); err != nil {
		return err
	}
	return await("the proxy to block", func() (bool, error) {
		now, err := s.blockedIDs()
		return slices.ContainsFunc(now, func(id string) bool { return !slices.Contains(before, id) }), err
	})
}

func (s *session) blockedIDs() (ids []string, err error) {
	list, err := s.control.Require("CLIENT", "LIST")
	for _, match := range blockedID.FindAllStringSubmatch(list.Text, -1) {
		ids = append(ids, match[1])
	}
	return ids, err
}

// awaitQuietProxy waits until the proxy neither blocks nor subscribes.
func (s *session) awaitQuietProxy() error {
	return await("the proxy to let go", func() (bool, error) {
		list, err := s.control.Require("CLIENT", "LIST")
		return !waitingFlag.MatchString(list.Text), err
	})
}
