package replcmd

import (
	"math"
	"time"

	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/replication"
)

// REPLICAOF host port | REPLICAOF NO ONE
func (h handlers) replicaOf(c *engine.Call) error {
	if c.Config.ClusterEnabled {
		return engine.Error("ERR REPLICAOF not allowed in cluster mode.")
	}
	if c.Client.Replay {
		return engine.Error("ERR REPLICAOF is not valid in a replication stream or an AOF.")
	}
	var primary config.HostPort
	if !c.ArgIs(1, "NO") || !c.ArgIs(2, "ONE") {
		port, err := c.IntBetween(2, 0, math.MaxUint16)
		if err != nil {
			return engine.Error("ERR Invalid master port")
		}
		if primary = (config.HostPort{Host: string(c.Arg(1)), Port: port}); !config.IsHost(primary.Host) {
			return engine.Error("ERR Invalid master host")
		}
	}
	changed, err := h.ReplicaOf(c, primary)
	switch {
	case err != nil:
		return err
	case changed || primary.Host == "":
		c.Reply.OK()
	default:
		c.Reply.Simple("OK Already connected to specified master")
	}
	return nil
}

// FAILOVER [TO host port [FORCE]] [TIMEOUT milliseconds] | FAILOVER ABORT
func (h handlers) failover(c *engine.Call) error {
	if c.Config.ClusterEnabled {
		return engine.Error("ERR FAILOVER not allowed in cluster mode. Use CLUSTER FAILOVER command instead.")
	}
	if len(c.Args) == 2 && c.ArgIs(1, "ABORT") {
		return okUnless(c, h.AbortFailover(c))
	}
	var request replication.FailoverRequest
	for i := 1; i < len(c.Args); i++ {
		switch {
		case c.ArgIs(i, "TIMEOUT") && i+1 < len(c.Args) && request.Timeout == 0:
			millis, err := c.Int64(i + 1)
			if err != nil {
				return err
			}
			if millis <= 0 {
				return engine.Error("ERR FAILOVER timeout must be greater than 0")
			}
			request.Timeout = time.Duration(min(millis, math.MaxInt64/int64(time.Millisecond))) * time.Millisecond
			i++
		case c.ArgIs(i, "TO") && i+2 < len(c.Args) && request.To == nil:
			port, err := c.Int(i + 2)
			if err != nil {
				return err
			}
			request.To = &config.HostPort{Host: string(c.Arg(i + 1)), Port: port}
			i += 2
		case c.ArgIs(i, "FORCE") && !request.Force:
			request.Force = true
		default:
			return engine.ErrSyntax
		}
	}
	return okUnless(c, h.StartFailover(c, request))
}

// ROLE
func (h handlers) role(c *engine.Call) error {
	role := h.Role()
	if role.Primary != (config.HostPort{}) {
		c.Reply.Array(5)
		c.Reply.BulkString("slave")
		c.Reply.BulkString(role.Primary.Host)
		c.Reply.Int(role.Primary.Port)
		c.Reply.BulkString(role.LinkState)
		c.Reply.Int64(role.Offset)
		return nil
	}
	c.Reply.Array(3)
	c.Reply.BulkString("master")
	c.Reply.Int64(role.Offset)
	c.Reply.Array(len(role.Replicas))
	for _, replica := range role.Replicas {
		c.Reply.Array(3)
		c.Reply.BulkString(replica.Addr.Host)
		c.Reply.BulkInt(int64(replica.Addr.Port))
		c.Reply.BulkInt(replica.Offset)
	}
	return nil
}

func okUnless(c *engine.Call, err error) error {
	if err == nil {
		c.Reply.OK()
	}
	return err
}
