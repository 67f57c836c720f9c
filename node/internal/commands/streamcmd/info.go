package streamcmd

import (
	"cmp"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/node/internal/data/types/stream"
	"github.com/slotd/slotd/node/internal/engine"
)

// describedStream opens the stream that an XINFO subcommand names.
func describedStream(c *engine.Call) (*stream.Stream, error) {
	s, err := readStream(c, c.Arg(2))
	if err == nil && s == nil {
		err = engine.ErrNoSuchKey
	}
	return s, err
}

// field writes the name of a map's field, and returns the writer for its value.
func field(w *resp.Writer, name string) *resp.Writer {
	w.BulkString(name)
	return w
}

func xinfoStream(c *engine.Call) error {
	s, err := describedStream(c)
	if err != nil {
		return err
	}
	const defaultCount = 10
	count := defaultCount
	switch {
	case len(c.Args) == 3:
		describeBriefly(c, s)
		return nil
	case len(c.Args) == 6 && c.ArgIs(3, "FULL") && c.ArgIs(4, "COUNT"):
		if count, err = c.Int(5); err != nil {
			return err
		}
	case len(c.Args) != 4 || !c.ArgIs(3, "FULL"):
		return c.ErrSubcommandSyntax()
	}
	if count < 0 {
		count = defaultCount
	}
	describeFully(c, s, cmp.Or(count, unlimited))
	return nil
}

// describeStream starts a map that has more fields to come.
func describeStream(c *engine.Call, s *stream.Stream, moreFields int) {
	w := c.Reply
	w.Map(13 + moreFields)
	field(w, "length").Int(s.Len())
	field(w, "radix-tree-keys").Int(s.NodeCount())
	field(w, "radix-tree-nodes").Int(s.NodeCount() + 1)
	replyID(field(w, "last-generated-id"), s.LastID)
	replyID(field(w, "max-deleted-entry-id"), s.MaxDeletedID)
	field(w, "entries-added").Int64(s.EntriesAdded)
	replyID(field(w, "recorded-first-entry-id"), s.FirstID())
	describeProducers(c, s)
}

func describeBriefly(c *engine.Call, s *stream.Stream) {
	w := c.Reply
	describeStream(c, s, 3)
	field(w, "groups").Int(s.GroupCount())
	if last, ok := s.Last(); ok {
		first, _ := s.Get(s.FirstID())
		replyEntry(field(w, "first-entry"), first)
		replyEntry(field(w, "last-entry"), last)
	} else {
		field(w, "first-entry").Null()
		field(w, "last-entry").Null()
	}
}

// describeFully lists up to count entries, and as many of each pending list.
func describeFully(c *engine.Call, s *stream.Stream, count int) {
	w := c.Reply
	describeStream(c, s, 2)
	replyEach(field(w, "entries"), s.Range(stream.ID{}, stream.MaxID()), count, replyEntry)
	field(w, "groups").Array(s.GroupCount())
	for g := range s.Groups() {
		w.Map(7)
		field(w, "name").BulkString(g.Name())
		describePosition(w, g)
		field(w, "pel-count").Int(g.PendingCount())
		replyEach(field(w, "pending"), g.PendingFrom(stream.ID{}, nil), count, func(w *resp.Writer, p stream.Pending) {
			w.Array(4)
			replyID(w, p.ID)
			w.BulkString(p.Consumer.Name())
			w.Int64(p.DeliveredMs)
			w.Int64(p.Deliveries)
		})
		field(w, "consumers").Array(g.ConsumerCount())
		for consumer := range g.Consumers() {
			w.Map(5)
			field(w, "name").BulkString(consumer.Name())
			field(w, "seen-time").Int64(consumer.SeenMs)
			field(w, "active-time").Int64(consumer.ActiveMs)
			field(w, "pel-count").Int(consumer.PendingCount())
			replyEach(field(w, "pending"), g.PendingFrom(stream.ID{}, consumer), count, func(w *resp.Writer, p stream.Pending) {
				w.Array(3)
				replyID(w, p.ID)
				w.Int64(p.DeliveredMs)
				w.Int64(p.Deliveries)
			})
		}
	}
}

// describePosition writes three fields.
func describePosition(w *resp.Writer, g *stream.Group) {
	replyID(field(w, "last-delivered-id"), g.LastID)
	replyOptional(field(w, "entries-read"), g.EntriesRead, g.EntriesRead != stream.UnknownEntriesRead)
	lag, known := g.Lag()
	replyOptional(field(w, "lag"), lag, known)
}

func xinfoGroups(c *engine.Call) error {
	s, err := describedStream(c)
	if err != nil {
		return err
	}
	w := c.Reply
	w.Array(s.GroupCount())
	for g := range s.Groups() {
		w.Map(6)
		field(w, "name").BulkString(g.Name())
		field(w, "consumers").Int(g.ConsumerCount())
		field(w, "pending").Int(g.PendingCount())
		describePosition(w, g)
	}
	return nil
}

func xinfoConsumers(c *engine.Call) error {
	s, err := describedStream(c)
	if err != nil {
		return err
	}
	g := s.Group(c.Arg(3))
	if g == nil {
		return errNoGroup(c.Arg(2), c.Arg(3))
	}
	w := c.Reply
	w.Array(g.ConsumerCount())
	for consumer := range g.Consumers() {
		inactiveMs := int64(stream.NeverActive)
		if consumer.ActiveMs != stream.NeverActive {
			inactiveMs = max(c.Now()-consumer.ActiveMs, 0)
		}
		w.Map(4)
		field(w, "name").BulkString(consumer.Name())
		field(w, "pending").Int(consumer.PendingCount())
		field(w, "idle").Int64(max(c.Now()-consumer.SeenMs, 0))
		field(w, "inactive").Int64(inactiveMs)
	}
	return nil
}
