// Package journalcmd holds JOURNAL, on which backups, restores and the change feed are built.
package journalcmd

import (
	"math"
	"net"

	"github.com/slotd/slotd/internal/following"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/engine/spec"
	"github.com/slotd/slotd/node/internal/persistence/sandbox"
	"github.com/slotd/slotd/node/internal/replication"
)

const (
	maxDatabases = 1 << 16

	errNoCluster = engine.Error("ERR This instance has cluster support disabled")
	errReplayed  = engine.Error("ERR JOURNAL is not valid in a replication stream or an AOF")
)

type handlers struct {
	replication *replication.Service
	sandboxes   *sandbox.Service
	holds       holds
}

// Commands returns the package's row of the command table.
func Commands(service *replication.Service, sandboxes *sandbox.Service) []engine.Spec {
	const admin = spec.Admin | spec.NoScript | spec.NoMulti
	h := &handlers{replication: service, sandboxes: sandboxes}
	subcommands := []engine.Spec{
		{
			Name: "follow", Arity: -3, Flags: admin | spec.Exclusive, Handler: inCluster(h.follow), Usage: "END | OLDEST | EMPTY | AFTER history offset line",
			Summary: "Sends a primary's writes with their times, to a client that does not count as a replica.",
		},
		{
			Name: "hold", Arity: 3, Flags: admin | spec.Exclusive, Handler: inCluster(h.hold), Usage: "milliseconds",
			Summary: "Holds writes until this client's JOURNAL CUT, and returns the shard's slots.",
		},
		{
			Name: "cut", Arity: 3, Flags: admin | spec.Exclusive, Handler: inCluster(h.cut), Usage: "name",
			Summary: "Names the point in the journal at which writes were held, and lets them go on.",
		},
		{
			Name: "replay", Arity: 3, Flags: admin, Handler: inCluster(h.replay), Usage: "databases",
			Summary: "Replays a snapshot and commands apart from the node's data, and sends the outcome.",
		},
	}
	for i := range subcommands {
		subcommands[i].Since = "7.0.0"
	}
	return spec.InGroup("server", []engine.Spec{{
		Name: "journal", Arity: -2, Since: "7.0.0", Summary: "Serves the backups, restores and change feeds of clustertool.",
		Differences: "Redis does not have it.", Subcommands: append(subcommands, engine.Help("7.0.0", 0)),
	}})
}

func inCluster(handler func(*engine.Call) error) func(*engine.Call) error {
	return func(c *engine.Call) error {
		switch {
		case !c.Config.ClusterEnabled:
			return errNoCluster
		case c.Client.Replay:
			return errReplayed
		}
		return handler(c)
	}
}

// JOURNAL FOLLOW END | OLDEST | EMPTY | AFTER history offset line
func (h *handlers) follow(c *engine.Call) error {
	for _, start := range []following.Start{following.AtEnd, following.AtOldest, following.AtEmpty} {
		if len(c.Args) == 3 && c.ArgIs(2, string(start)) {
			return h.replication.AddFollower(c, start, following.Place{})
		}
	}
	if len(c.Args) != 6 || !c.ArgIs(2, string(following.AtPlace)) {
		return engine.ErrSyntax
	}
	offset, err := c.IntBetween(4, 0, math.MaxInt)
	if err != nil {
		return err
	}
	return h.replication.AddFollower(c, following.AtPlace, following.Place{History: string(c.Arg(3)), Offset: int64(offset), Line: string(c.Arg(5))})
}

// JOURNAL REPLAY databases
func (h *handlers) replay(c *engine.Call) error {
	databases, err := c.IntBetween(2, 1, maxDatabases)
	if err != nil {
		return err
	}
	c.Reply.OK()
	c.Client.TakeOver(func(socket net.Conn) { h.sandboxes.Serve(socket, databases) })
	return nil
}
