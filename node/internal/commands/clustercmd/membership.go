package clustercmd

import (
	"errors"
	"fmt"
	"math"

	"github.com/slotd/slotd/gossip"
	"github.com/slotd/slotd/internal/number"
	"github.com/slotd/slotd/node/internal/cluster"
	"github.com/slotd/slotd/node/internal/engine"
)

// busPortOffset gives the bus port of a node whose MEET does not name one.
const busPortOffset = 10000

func (h *handlers) meet(c *engine.Call) error {
	if len(c.Args) > 5 {
		return c.ErrSubcommandSyntax()
	}
	port, ok := number.ParseInt(c.Arg(3))
	if !ok {
		return fmt.Errorf("Invalid base port specified: %.128s", c.Arg(3))
	}
	busPort := port + busPortOffset
	if len(c.Args) == 5 {
		if busPort, ok = number.ParseInt(c.Arg(4)); !ok {
			return fmt.Errorf("Invalid bus port specified: %.128s", c.Arg(4))
		}
	}
	invalid := fmt.Errorf("Invalid node address specified: %.128s:%d", c.Arg(2), port)
	if min(port, busPort) <= 0 || max(port, busPort) > math.MaxUint16 {
		return invalid
	}
	host := string(c.Arg(2))
	return h.change(c, func() error {
		err := h.Meet(host, uint16(busPort))
		if errors.Is(err, cluster.ErrBadAddress) {
			return invalid
		}
		return err
	})
}

func (h *handlers) forget(c *engine.Call) error {
	id := string(c.Arg(2))
	return h.change(c, func() error { return h.Agent.Forget(id) })
}

func (h *handlers) replicate(c *engine.Call) error {
	switch {
	case len(c.Args) == 4 && c.ArgIs(2, "NO") && c.ArgIs(3, "ONE"):
		return h.change(c, h.Agent.Detach)
	case len(c.Args) > 3:
		return c.ErrArity()
	}
	id, hasKeys := string(c.Arg(2)), hasKeys(c)
	return h.change(c, func() error { return h.Agent.Replicate(id, hasKeys) })
}

func (h *handlers) failover(c *engine.Call) error {
	mode := gossip.Coordinated
	switch {
	case len(c.Args) > 3:
		return c.ErrSubcommandSyntax()
	case c.ArgIs(2, "FORCE"):
		mode = gossip.Force
	case c.ArgIs(2, "TAKEOVER"):
		mode = gossip.Takeover
	case len(c.Args) == 3:
		return engine.ErrSyntax
	}
	if mode == gossip.Takeover && h.View().Self.Quorum {
		if !c.CanSuspend() {
			return errors.New("With cluster-durability quorum, TAKEOVER is not allowed inside a transaction or a script")
		}
		return h.change(c, h.Quorum.TakeOver)
	}
	return h.change(c, func() error { return h.Agent.Failover(mode) })
}

// reset is Exclusive, so that no key arrives between the check and the reset.
func (h *handlers) reset(c *engine.Call) error {
	hard := c.ArgIs(2, "HARD")
	switch {
	case len(c.Args) > 3:
		return c.ErrSubcommandSyntax()
	case len(c.Args) == 3 && !hard && !c.ArgIs(2, "SOFT"):
		return engine.ErrSyntax
	case h.View().Self.IsPrimary() && hasKeys(c):
		return errors.New("CLUSTER RESET can't be called with master nodes containing keys")
	}
	err := h.Agent.Reset(hard)
	return h.change(c, func() error { return err })
}

func (h *handlers) saveConfig(c *engine.Call) error { return h.change(c, h.Agent.Save) }

// CLUSTER QUORUMLINK version primary-id replica-id
func (h *handlers) quorumLink(c *engine.Call) error {
	serve, err := h.Quorum.Admit(string(c.Arg(2)), string(c.Arg(3)), string(c.Arg(4)))
	if err == nil {
		c.Client.TakeOver(serve)
		c.Reply.OK()
	}
	return err
}
