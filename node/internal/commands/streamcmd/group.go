package streamcmd

import (
	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/data/types/stream"
	"github.com/slotd/slotd/node/internal/engine"
)

const errKeyRequired = engine.Error("ERR The XGROUP subcommand requires the key to exist. " +
	"Note that for CREATE you may want to use the MKSTREAM option to create an empty stream automatically.")

func errNoKeyOrGroup(key, group []byte, context string) error {
	return engine.Errorf("NOGROUP No such key '%s' or consumer group '%s'%s", key, group, context)
}

func errNoGroup(key, group []byte) error {
	return engine.Errorf("NOGROUP No such consumer group '%s' for key name '%s'", group, key)
}

// groupOf returns a group of a stream that may be missing, or nil.
func groupOf(s *stream.Stream, name []byte) *stream.Group {
	if s == nil {
		return nil
	}
	return s.Group(name)
}

// writeGroup opens a group for a read or a claim. The context ends the error for a missing one.
func writeGroup(c *engine.Call, key, name []byte, context string) (*stream.Stream, *stream.Group, error) {
	s, err := writeStream(c, key)
	g := groupOf(s, name)
	if err == nil && g == nil {
		err = errNoKeyOrGroup(key, name, context)
	}
	return s, g, err
}

// subjectStream opens the stream that an XGROUP subcommand names.
func subjectStream(c *engine.Call) (*stream.Stream, error) {
	s, err := writeStream(c, c.Arg(2))
	if err == nil && s == nil {
		err = errKeyRequired
	}
	return s, err
}

// subjectGroup is subjectStream for a subcommand that needs the group to exist too.
func subjectGroup(c *engine.Call) (*stream.Stream, *stream.Group, error) {
	s, err := subjectStream(c)
	g := groupOf(s, c.Arg(3))
	if err == nil && g == nil {
		err = errNoGroup(c.Arg(2), c.Arg(3))
	}
	return s, g, err
}

func parseGroupOptions(c *engine.Call, creating bool) (entriesRead int64, makeStream bool, err error) {
	entriesRead = stream.UnknownEntriesRead
	for i := 5; i < len(c.Args) && err == nil; i++ {
		switch {
		case creating && c.ArgIs(i, "MKSTREAM"):
			makeStream = true
		case c.ArgIs(i, "ENTRIESREAD") && i+1 < len(c.Args):
			i++
			if entriesRead, err = c.Int64(i); entriesRead < stream.UnknownEntriesRead {
				err = engine.Error("ERR value for ENTRIESREAD must be positive or -1")
			}
		default:
			err = c.ErrSubcommandSyntax()
		}
	}
	return entriesRead, makeStream, err
}

func xgroupCreate(c *engine.Call) error {
	entriesRead, makeStream, err := parseGroupOptions(c, true)
	if err != nil {
		return err
	}
	key := c.Arg(2)
	s, err := writeStream(c, key)
	switch {
	case err != nil:
		return err
	case s == nil && !makeStream:
		return errKeyRequired
	case len(c.Args) > 8:
		return c.ErrSubcommandSyntax()
	}
	id, err := parseIDOrLast(c.Arg(4), s)
	if err != nil {
		return err
	}
	if s == nil {
		s = stream.New()
		s.CreateGroup(c.Arg(3), id, entriesRead)
		create(c, key, s)
		c.Changed(key, config.NotifyStream, "xgroup-create")
	} else {
		if s.CreateGroup(c.Arg(3), id, entriesRead) == nil {
			return engine.Error("BUSYGROUP Consumer Group name already exists")
		}
		notifyOnly(c, key, "xgroup-create")
	}
	c.Reply.OK()
	return nil
}

func xgroupSetID(c *engine.Call) error {
	entriesRead, _, err := parseGroupOptions(c, false)
	if err != nil {
		return err
	}
	s, g, err := subjectGroup(c)
	if err != nil {
		return err
	}
	if len(c.Args) > 7 {
		return c.ErrSubcommandSyntax()
	}
	id := s.LastID
	if !c.ArgIs(4, "$") {
		if id, err = parsePosition(c.Arg(4), 0); err != nil {
			return err
		}
	}
	g.LastID, g.EntriesRead = id, entriesRead
	notifyOnly(c, c.Arg(2), "xgroup-setid")
	c.Reply.OK()
	return nil
}

func xgroupDestroy(c *engine.Call) error {
	s, err := subjectStream(c)
	g := groupOf(s, c.Arg(3))
	if g != nil {
		s.DestroyGroup(g)
		notifyOnly(c, c.Arg(2), "xgroup-destroy")
		c.Signal(c.Arg(2))
	}
	c.Reply.Bit(g != nil)
	return err
}

func xgroupCreateConsumer(c *engine.Call) error {
	_, g, err := subjectGroup(c)
	if err != nil {
		return err
	}
	created := g.CreateConsumer(c.Arg(4), c.Now()) != nil
	if created {
		notifyOnly(c, c.Arg(2), "xgroup-createconsumer")
	}
	c.Reply.Bit(created)
	return nil
}

func xgroupDelConsumer(c *engine.Call) error {
	_, g, err := subjectGroup(c)
	if err != nil {
		return err
	}
	dropped := 0
	if consumer := g.Consumer(c.Arg(4)); consumer != nil {
		dropped = consumer.PendingCount()
		g.DeleteConsumer(consumer)
		notifyOnly(c, c.Arg(2), "xgroup-delconsumer")
	}
	c.Reply.Int(dropped)
	return nil
}
