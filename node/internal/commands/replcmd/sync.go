package replcmd

import (
	"math"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/data/journal"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/replication"
)

const (
	maxAddressBytes = 255
	maxTicketBytes  = 64
)

// nodeIDBytes is the length of a cluster node's ID.
const nodeIDBytes = 40

// SYNC
func (h handlers) sync(c *engine.Call) error { return h.Sync(c, replication.SyncRequest{}) }

// PSYNC id next-byte [FAILOVER]
func (h handlers) psync(c *engine.Call) error {
	next, err := c.Int64(2)
	if err != nil {
		return err
	}
	return h.Sync(c, replication.SyncRequest{
		Partial: true, ID: string(c.Arg(1)), Offset: journal.Position(max(next, 0) - 1), Failover: c.ArgIs(3, "FAILOVER"),
	})
}

// REPLCONF [option value ...]
//
// ACK and GETACK get no reply.
func (h handlers) replconf(c *engine.Call) error {
	if len(c.Args)%2 == 0 {
		return engine.ErrSyntax
	}
	for i := 1; i < len(c.Args); i += 2 {
		switch {
		case c.ArgIs(i, "ACK"):
			return nil // it counts only after PSYNC, when the replica's own reader takes it
		case c.ArgIs(i, "get") && c.ArgIs(i+1, "node-id") && h.OwnID() != "":
			c.Reply.BulkString(h.OwnID())
			return nil
		case c.ArgIs(i, "GETACK"):
			h.AckRequested(c.Client)
			return nil
		}
		if err := setOption(c, i, h.Applicant(c.Client)); err != nil {
			return err
		}
	}
	c.Reply.OK()
	return nil
}

func setOption(c *engine.Call, i int, applicant *replication.Applicant) error {
	switch value := c.Arg(i + 1); {
	case c.ArgIs(i, "listening-port"):
		port, err := c.IntBetween(i+1, 0, math.MaxUint16)
		if err != nil {
			return err
		}
		applicant.Addr.Port = port
	case c.ArgIs(i, "ip-address"):
		if len(value) > maxAddressBytes {
			return engine.Errorf("ERR REPLCONF ip-address provided by replica instance is too long: %d bytes", len(value))
		}
		if !config.IsHost(string(value)) {
			return engine.Error("ERR REPLCONF ip-address must be an IP address or a host name")
		}
		applicant.Addr.Host = string(value)
	case c.ArgIs(i, "set-cluster-node-id"):
		if len(value) != nodeIDBytes {
			return engine.Errorf("ERR Unknown node %.128s", value)
		}
		applicant.NodeID = string(value)
	case c.ArgIs(i, "ballot"):
		if len(value) == 0 || len(value) > maxTicketBytes {
			return engine.Errorf("ERR Invalid ballot %.128s", value)
		}
		applicant.Ticket = string(value)
	case c.ArgIs(i, "capa"):
		applicant.TakesMark = applicant.TakesMark || engine.Is(value, "eof")
		applicant.TakesNewID = applicant.TakesNewID || engine.Is(value, "psync2")
		applicant.TakesLineage = applicant.TakesLineage || engine.Is(value, replication.LineageCapability)
	case c.ArgIs(i, "version"): // every replica gets the oldest format that holds the data
	case c.ArgIs(i, "rdb-only"):
		only, err := c.IntBetween(i+1, 0, 1)
		if err != nil {
			return err
		}
		applicant.SnapshotOnly = only == 1
	case c.ArgIs(i, "at-cut"):
		if !replication.IsCutName(value) {
			return replication.ErrCutName
		}
		applicant.Cut = string(value)
	case c.ArgIs(i, "rdb-filter-only"):
		return setFilter(value, applicant)
	default:
		return engine.Errorf("ERR Unrecognized REPLCONF option: %.128s", c.Arg(i))
	}
	return nil
}

// setFilter takes the list of what a snapshot is to hold.
func setFilter(list []byte, applicant *replication.Applicant) error {
	wanted, ok := resp.SplitWords(list, nil)
	if !ok {
		return engine.Error("ERR Missing rdb-filter-only values")
	}
	for _, part := range wanted {
		if !engine.Is(part, "functions") {
			return engine.Errorf("ERR Unsupported rdb-filter-only option: %.128s", part)
		}
	}
	applicant.WithoutKeys, applicant.WithoutFunctions = true, len(wanted) == 0
	return nil
}
