package transcript

import (
	"errors"
	"regexp"
	"slices"
	"strings"

	"github.com/slotd/slotd/node/internal/testkit/oracle/wire"
	"github.com/slotd/slotd/slots"
)

// A proxy's clients are not in its node's CLIENT LIST, so a session watches the
// proxy's connections there instead.

// errOutOfScope ends a case that needs more than one slot, or what a proxy says that it cannot do.
var errOutOfScope = errors.New("the case is not for a proxy")

var (
	refusalByProxy = regexp.MustCompile(`^CROSSSLOT|through the proxy|^ERR the proxy|in [Cc]luster mode|'no-cluster' flag|^ERR Script .* the same slot`)
	blockedID      = regexp.MustCompile(`(?m)^id=(\d+) .* flags=\w*b`)
	waitingFlag    = regexp.MustCompile(` flags=\w*[bP]`)
)

// Tally counts the cases that a Player has played through a proxy.
type Tally struct{ Played, OutOfScope int }

func isRefusalByProxy(r wire.Reply) bool {
	return r.Kind == wire.Error && refusalByProxy.MatchString(r.Text) || slices.ContainsFunc(r.Elements, isRefusalByProxy)
}

// administers reports whether a step only prepares the node, and so bypasses the proxy.
func administers(args []string) bool {
	return len(args) > 1 && (strings.EqualFold(args[0]+" "+args[1], "CONFIG SET") || strings.EqualFold(args[0], "DEBUG") && !strings.EqualFold(args[1], "PROTOCOL"))
}

func (s *session) blockThroughProxy(c *client, args []string) error {
	keys, err := s.control.Require(append([]string{"COMMAND", "GETKEYS"}, args...)...)
	if err != nil || slices.ContainsFunc(keys.Texts(), func(key string) bool {
		return slots.ForKey([]byte(key)) != slots.ForKey([]byte(keys.Elements[0].Text))
	}) {
		return errOutOfScope
	}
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
