package streamcmd

import (
	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/data/types/stream"
	"github.com/slotd/slotd/node/internal/engine"
)

// parseHistory reads the arguments of XSETID. EntriesAdded is negative and
// MaxDeletedID is zero where they are to stay as they are.
func parseHistory(c *engine.Call) (h stream.History, err error) {
	h.EntriesAdded = -1
	h.LastID, err = parseID(c.Arg(2))
	for i := 3; i < len(c.Args) && err == nil; i += 2 {
		switch hasValue := i+1 < len(c.Args); {
		case hasValue && c.ArgIs(i, "ENTRIESADDED"):
			h.EntriesAdded, err = nonNegative(c, i+1, "ERR entries_added must be positive")
		case hasValue && c.ArgIs(i, "MAXDELETEDID"):
			if h.MaxDeletedID, err = parseID(c.Arg(i + 1)); err == nil && h.LastID.Less(h.MaxDeletedID) && !c.Client.Replay {
				err = engine.Error("ERR The ID specified in XSETID is smaller than the provided max_deleted_entry_id")
			}
		default:
			err = engine.ErrSyntax
		}
	}
	return h, err
}

func xsetid(c *engine.Call) error {
	h, err := parseHistory(c)
	if err != nil {
		return err
	}
	key := c.Arg(1)
	s, err := writeStream(c, key)
	switch {
	case err != nil:
		return err
	case s == nil:
		return engine.ErrNoSuchKey
	case h.LastID.Less(s.MaxDeletedID) && !c.Client.Replay: // Redis 7.0 allowed it
		return engine.Error("ERR The ID specified in XSETID is smaller than current max_deleted_entry_id")
	case s.HasAfter(h.LastID):
		return engine.Error("ERR The ID specified in XSETID is smaller than the target stream top item")
	case h.EntriesAdded >= 0 && h.EntriesAdded < int64(s.Len()):
		return engine.Error("ERR The entries_added specified in XSETID is smaller than the target stream length")
	}
	s.LastID = h.LastID
	if h.EntriesAdded >= 0 {
		s.EntriesAdded = h.EntriesAdded
	}
	if !h.MaxDeletedID.IsZero() {
		s.MaxDeletedID = h.MaxDeletedID
	}
	notifyOnly(c, key, "xsetid")
	c.Reply.OK()
	return nil
}

// notifyOnly reports a change that leaves the entries alone, which WATCH overlooks.
func notifyOnly(c *engine.Call, key []byte, event string) {
	c.ChangedQuietly(key)
	c.Notify(key, config.NotifyStream, event)
}
