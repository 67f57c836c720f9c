package streamcmd

import (
	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/node/internal/data/types/stream"
	"github.com/slotd/slotd/node/internal/engine"
)

func xack(c *engine.Call) error {
	key := c.Arg(1)
	s, err := writeStream(c, key)
	g := groupOf(s, c.Arg(2))
	if g == nil {
		c.Reply.Int(0)
		return err
	}
	ids, err := parseIDs(make([]stream.ID, 0, 8), c.Args[3:])
	if err != nil {
		return err
	}
	before := g.PendingCount()
	for _, id := range ids {
		g.Acknowledge(id)
	}
	if g.PendingCount() < before {
		c.ChangedQuietly(key)
	}
	c.Reply.Int(before - g.PendingCount())
	return nil
}

// pendingQuery is the long form of XPENDING.
type pendingQuery struct {
	minIdleMs  int64
	start, end stream.ID
	count      int
	consumer   [][]byte // empty for all
}

func (q *pendingQuery) parse(c *engine.Call) (err error) {
	if len(c.Args) < 6 || len(c.Args) > 9 {
		return engine.ErrSyntax
	}
	i := 3
	if c.ArgIs(i, "IDLE") {
		if q.minIdleMs, err = c.Int64(i + 1); err != nil {
			return err
		}
		if i += 2; len(c.Args) < i+3 {
			return engine.ErrSyntax
		}
	}
	if q.count, err = c.Int(i + 2); err != nil {
		return err
	}
	q.consumer = c.Args[i+3:]
	q.start, q.end, err = parseRange(c.Arg(i), c.Arg(i+1))
	return err
}

func xpending(c *engine.Call) error {
	var q pendingQuery
	summary := len(c.Args) == 3
	if !summary {
		if err := q.parse(c); err != nil {
			return err
		}
	}
	s, err := readStream(c, c.Arg(1))
	g := groupOf(s, c.Arg(2))
	switch {
	case err != nil:
		return err
	case g == nil:
		return errNoKeyOrGroup(c.Arg(1), c.Arg(2), "")
	case summary:
		replyPendingSummary(c.Reply, g)
	default:
		q.reply(c.Reply, g, c.Now())
	}
	return nil
}

func replyPendingSummary(w *resp.Writer, g *stream.Group) {
	w.Array(4)
	w.Int(g.PendingCount())
	if g.PendingCount() == 0 {
		w.Null()
		w.Null()
		w.NullArray()
		return
	}
	least, greatest := g.PendingBounds()
	replyID(w, least)
	replyID(w, greatest)
	start, n := w.Len(), 0
	for consumer := range g.Consumers() {
		if consumer.PendingCount() > 0 {
			w.Array(2)
			w.BulkString(consumer.Name())
			w.BulkInt(int64(consumer.PendingCount()))
			n++
		}
	}
	w.ArrayAt(start, n)
}

func (q *pendingQuery) reply(w *resp.Writer, g *stream.Group, nowMs int64) {
	var consumer *stream.Consumer
	if len(q.consumer) > 0 {
		if consumer = g.Consumer(q.consumer[0]); consumer == nil {
			w.Array(0)
			return
		}
	}
	start, n := w.Len(), 0
	for p := range g.PendingFrom(q.start, consumer) {
		if n >= q.count || q.end.Less(p.ID) {
			break
		}
		if idleMs := max(nowMs-p.DeliveredMs, 0); idleMs >= q.minIdleMs {
			w.Array(4)
			replyID(w, p.ID)
			w.BulkString(p.Consumer.Name())
			w.Int64(idleMs)
			w.Int64(p.Deliveries)
			n++
		}
	}
	w.ArrayAt(start, n)
}
