package streamcmd

import (
	"math"
	"strings"

	"github.com/slotd/slotd/node/internal/data/types/stream"
	"github.com/slotd/slotd/node/internal/engine"
)

// claim says which pending entries to take, and what to record of them.
type claim struct {
	minIdleMs   int64
	deliveredMs int64
	deliveries  int64 // negative to go on counting
	force       bool
	justID      bool
	lastID      stream.ID
}

func (o *claim) idleEnough(p stream.Pending, nowMs int64) bool {
	return o.minIdleMs <= 0 || nowMs-p.DeliveredMs >= o.minIdleMs
}

// take assigns a pending entry to the consumer, and replies with it.
func (d *delivery) take(o *claim, p stream.Pending, e stream.Entry) {
	switch {
	case o.deliveries >= 0:
		p.Deliveries = o.deliveries
	case !o.justID:
		p.Deliveries = stream.SaturatingIncrement(p.Deliveries)
	}
	d.assign(e.ID, o.deliveredMs, p.Deliveries)
	d.consumer.ActiveMs = d.call.Now()
	if o.justID {
		replyID(d.call.Reply, e.ID)
	} else {
		replyEntry(d.call.Reply, e)
	}
}

func claimInt(c *engine.Call, i int, what string) (int64, error) {
	n, err := c.Int64(i)
	if err != nil {
		return 0, engine.Errorf("ERR Invalid %s argument for %s", what, strings.ToUpper(c.Spec().Name))
	}
	return n, nil
}

// parseOptions reads those of XCLAIM, from the argument at i on.
func (o *claim) parseOptions(c *engine.Call, i int) (err error) {
	o.deliveredMs, o.deliveries = c.Now(), -1
	for ; i < len(c.Args) && err == nil; i++ {
		switch hasValue := i+1 < len(c.Args); {
		case c.ArgIs(i, "FORCE"):
			o.force = true
		case c.ArgIs(i, "JUSTID"):
			o.justID = true
		case hasValue && c.ArgIs(i, "IDLE"):
			i++
			o.deliveredMs, err = claimInt(c, i, "IDLE option")
			o.deliveredMs = c.Now() - o.deliveredMs
		case hasValue && c.ArgIs(i, "TIME"):
			i++
			o.deliveredMs, err = claimInt(c, i, "TIME option")
		case hasValue && c.ArgIs(i, "RETRYCOUNT"):
			i++
			o.deliveries, err = claimInt(c, i, "RETRYCOUNT option")
		case hasValue && c.ArgIs(i, "LASTID"):
			i++
			o.lastID, err = parseID(c.Arg(i))
		default:
			err = engine.Errorf("ERR Unrecognized XCLAIM option '%s'", c.Arg(i))
		}
	}
	// The client's clock may be a little off, which is no reason to fail.
	if o.deliveredMs < 0 || o.deliveredMs > c.Now() {
		o.deliveredMs = c.Now()
	}
	return err
}

func xclaim(c *engine.Call) error {
	key := c.Arg(1)
	s, g, err := writeGroup(c, key, c.Arg(2), "")
	if err != nil {
		return err
	}
	var o claim
	if o.minIdleMs, err = claimInt(c, 4, "min-idle-time"); err != nil {
		return err
	}
	ids, _ := parseIDs(make([]stream.ID, 0, 8), c.Args[5:]) // the options start at the first that is no ID
	if err := o.parseOptions(c, 5+len(ids)); err != nil {
		return err
	}

	d := beginDelivery(c, key, s, g, c.Arg(3))
	if g.LastID.Less(o.lastID) {
		g.LastID, d.moved = o.lastID, true
	}
	replyStart, claimed := c.Reply.Len(), 0
	for _, id := range ids {
		e, exists := s.Get(id)
		p, pending := g.Pending(id)
		switch {
		case !exists:
			d.forget(id)
		case pending && o.idleEnough(p, c.Now()):
			d.take(&o, p, e)
			claimed++
		case !pending && o.force:
			d.take(&o, stream.Pending{Deliveries: 1}, e)
			claimed++
		}
	}
	if d.end(); claimed > 0 && o.deliveredMs < c.Now() && !c.Client.Replay {
		c.Signal(key) // a blocked XREADGROUP CLAIM has reckoned with the earlier times
	}
	c.Reply.ArrayAt(replyStart, claimed)
	return nil
}

func checkClaim(c *engine.Call) error {
	ids, _ := parseIDs(make([]stream.ID, 0, 8), c.Args[5:])
	return new(claim).parseOptions(c, 5+len(ids))
}

// scansPerClaim bounds the work of an XAUTOCLAIM that finds little to claim.
const scansPerClaim = 10

func parseAutoClaim(c *engine.Call) (o claim, start stream.ID, count int, err error) {
	o, count = claim{deliveredMs: c.Now(), deliveries: -1}, 100
	if o.minIdleMs, err = claimInt(c, 4, "min-idle-time"); err == nil {
		start, err = parseStart(c.Arg(5))
	}
	for i := 6; i < len(c.Args) && err == nil; i++ {
		switch {
		case c.ArgIs(i, "JUSTID"):
			o.justID = true
		case c.ArgIs(i, "COUNT") && i+1 < len(c.Args):
			i++
			if count, err = c.IntBetween(i, 1, math.MaxInt/16); err != nil {
				err = engine.Error("ERR COUNT must be > 0")
			}
		default:
			err = engine.ErrSyntax
		}
	}
	return o, start, count, err
}

func xautoclaim(c *engine.Call) error {
	o, start, count, err := parseAutoClaim(c)
	if err != nil {
		return err
	}
	key := c.Arg(1)
	s, g, err := writeGroup(c, key, c.Arg(2), "")
	if err != nil {
		return err
	}

	var idle []stream.Pending
	var gone []stream.ID
	var cursor stream.ID
	scans := 0
	for p := range g.PendingFrom(start, nil) {
		if scans++; scans > count*scansPerClaim || len(idle)+len(gone) == count {
			cursor = p.ID
			break
		}
		if _, exists := s.Get(p.ID); !exists {
			gone = append(gone, p.ID)
		} else if o.idleEnough(p, c.Now()) {
			idle = append(idle, p)
		}
	}

	d := beginDelivery(c, key, s, g, c.Arg(3))
	c.Reply.Array(3)
	replyID(c.Reply, cursor)
	c.Reply.Array(len(idle))
	for _, p := range idle {
		e, _ := s.Get(p.ID)
		d.take(&o, p, e)
	}
	c.Reply.Array(len(gone))
	for _, id := range gone {
		d.forget(id)
		replyID(c.Reply, id)
	}
	d.end()
	return nil
}
