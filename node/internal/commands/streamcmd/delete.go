package streamcmd

import (
	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/data/types/stream"
	"github.com/slotd/slotd/node/internal/engine"
)

// references says what a deletion does about the groups that still need an entry.
// Whatever it says, the journal gets XACK and XDEL, which every replica has.
type references uint8

const (
	keepReferences references = iota + 1 // and so does zero, where no option is given
	dropReferences
	onlyAcknowledged
)

// take reports whether an argument is the first such option.
func (r *references) take(arg []byte) bool {
	switch {
	case *r != 0:
		return false
	case engine.Is(arg, "KEEPREF"):
		*r = keepReferences
	case engine.Is(arg, "DELREF"):
		*r = dropReferences
	case engine.Is(arg, "ACKED"):
		*r = onlyAcknowledged
	}
	return *r != 0
}

// What XDELEX and XACKDEL say of each ID.
const (
	entryMissing = -1
	entryDeleted = 1
	entryKept    = 2
)

func xdel(c *engine.Call) error {
	key := c.Arg(1)
	s, err := writeStream(c, key)
	if s == nil {
		c.Reply.Int(0)
		return err
	}
	ids, err := parseIDs(make([]stream.ID, 0, 8), c.Args[2:])
	if err != nil {
		return err
	}
	before := s.Len()
	for _, id := range ids {
		s.Delete(id)
	}
	if s.Len() < before {
		c.Changed(key, config.NotifyStream, "xdel")
	}
	c.Reply.Int(before - s.Len())
	return nil
}

// deletion is an XDELEX or an XACKDEL.
type deletion struct {
	references       references
	ids              []stream.ID
	changed, deleted bool
}

func parseDeletion(c *engine.Call, first int) (d deletion, _ error) {
	for i := first; i < len(c.Args); i++ {
		if d.references.take(c.Arg(i)) {
			continue
		}
		if !c.ArgIs(i, "IDS") || i+1 == len(c.Args) || d.ids != nil {
			return d, engine.ErrSyntax
		}
		count, err := c.IntAtLeast(i+1, 1, "ERR Number of IDs must be a positive integer")
		if err != nil {
			return d, err
		}
		if count > len(c.Args)-i-2 {
			return d, engine.Error("ERR The `numids` parameter must match the number of arguments")
		}
		if d.ids, err = parseIDs(nil, c.Args[i+2:i+2+count]); err != nil {
			return d, err
		}
		i += 1 + count
	}
	if d.ids == nil {
		return d, engine.Error("ERR IDS option is required")
	}
	return d, nil
}

// XDELEX key [KEEPREF | DELREF | ACKED] IDS count id [id ...]
func xdelex(c *engine.Call) error {
	return runDeletion(c, 2, func(d *deletion, s *stream.Stream, id stream.ID) int {
		if _, exists := s.Get(id); exists && d.references == onlyAcknowledged && s.GroupCount() == 0 {
			return entryKept // nobody has acknowledged it
		}
		return d.remove(c, s, id)
	})
}

// XACKDEL key group [KEEPREF | DELREF | ACKED] IDS count id [id ...]
func xackdel(c *engine.Call) error {
	return runDeletion(c, 3, func(d *deletion, s *stream.Stream, id stream.ID) int {
		if g := s.Group(c.Arg(2)); g == nil || !acknowledge(c, g, id) {
			return entryMissing
		}
		d.changed = true
		return max(d.remove(c, s, id), entryDeleted)
	})
}

func runDeletion(c *engine.Call, firstOption int, each func(*deletion, *stream.Stream, stream.ID) int) error {
	d, err := parseDeletion(c, firstOption)
	if err != nil {
		return err
	}
	s, err := writeStream(c, c.Arg(1))
	if err != nil {
		return err
	}
	c.Reply.Array(len(d.ids))
	for _, id := range d.ids {
		if s == nil {
			c.Reply.Int(entryMissing)
		} else {
			c.Reply.Int(each(&d, s, id))
		}
	}
	if d.deleted {
		c.Changed(c.Arg(1), config.NotifyStream, "xdel")
	} else if d.changed {
		c.ChangedQuietly(c.Arg(1))
	}
	return nil
}

func (d *deletion) remove(c *engine.Call, s *stream.Stream, id stream.ID) int {
	if d.references == dropReferences {
		for g := range s.Groups() {
			d.changed = acknowledge(c, g, id) || d.changed
		}
	}
	switch _, exists := s.Get(id); {
	case !exists:
		return entryMissing
	case d.references == onlyAcknowledged && s.Awaited(id):
		return entryKept
	}
	deleteEntry(c, s, id)
	d.deleted = true
	return entryDeleted
}

func deleteEntry(c *engine.Call, s *stream.Stream, id stream.ID) {
	s.Delete(id)
	c.Propagate("XDEL", c.Arg(1), idArg(c, id))
}

// acknowledge journals what it does, and reports whether any of the entries was pending.
func acknowledge(c *engine.Call, g *stream.Group, ids ...stream.ID) (found bool) {
	for _, id := range ids {
		if g.Acknowledge(id) {
			found = true
			c.Propagate("XACK", c.Arg(1), []byte(g.Name()), idArg(c, id))
		}
	}
	return found
}
