package streamcmd

import (
	"github.com/slotd/slotd/node/internal/data/types/stream"
	"github.com/slotd/slotd/node/internal/engine"
)

// delivery is one command's work for one consumer.
//
// What a read or a claim does depends on the clock, so the journal gets the outcome:
// XGROUP CREATECONSUMER for a new consumer, a forced XCLAIM with its time and count
// for each run of entries that share them, XACK for pending entries whose content is
// gone, and XGROUP SETID for the group's new position. Only the consumer's seen time
// is left out, so that polling an empty stream writes nothing.
type delivery struct {
	call     *engine.Call
	key      []byte
	stream   *stream.Stream
	group    *stream.Group
	consumer *stream.Consumer

	changed bool
	moved   bool // the group's position has changed

	// The run of assigned entries that has yet to be journaled.
	run                    [][]byte
	runTime, runDeliveries int64
}

// maxRun bounds the IDs in one journaled XCLAIM.
const maxRun = 512

// beginDelivery finds or creates the consumer, and notes that it was seen.
func beginDelivery(c *engine.Call, key []byte, s *stream.Stream, g *stream.Group, name []byte) delivery {
	consumer := g.Consumer(name)
	if consumer == nil {
		consumer = g.CreateConsumer(name, c.Now())
		notifyOnly(c, key, "xgroup-createconsumer")
		c.Propagate("XGROUP", []byte("CREATECONSUMER"), key, []byte(g.Name()), name)
	}
	consumer.SeenMs = c.Now()
	return delivery{call: c, key: key, stream: s, group: g, consumer: consumer}
}

// assign makes an entry of the stream pending for the consumer.
func (d *delivery) assign(id stream.ID, deliveredMs, deliveries int64) {
	d.group.SetPending(stream.Pending{ID: id, Consumer: d.consumer, DeliveredMs: deliveredMs, Deliveries: deliveries})
	d.changed = true
	if !d.call.Journaling() {
		return
	}
	if deliveredMs != d.runTime || deliveries != d.runDeliveries || len(d.run) == maxRun {
		d.journalRun()
	}
	d.run, d.runTime, d.runDeliveries = append(d.run, idArg(d.call, id)), deliveredMs, deliveries
}

func (d *delivery) journalRun() {
	if len(d.run) == 0 {
		return
	}
	c := d.call
	args := append(make([][]byte, 0, 32), d.key, []byte(d.group.Name()), []byte(d.consumer.Name()), []byte("0"))
	args = append(append(args, d.run...),
		[]byte("TIME"), c.IntArg(d.runTime), []byte("RETRYCOUNT"), c.IntArg(d.runDeliveries), []byte("FORCE"), []byte("JUSTID"))
	c.Propagate("XCLAIM", args...)
	d.run = d.run[:0]
}

// forget drops the pending entry, if there is one, for an ID that has left the stream.
func (d *delivery) forget(id stream.ID) {
	if d.group.Acknowledge(id) {
		d.changed = true
		d.call.Propagate("XACK", d.key, []byte(d.group.Name()), idArg(d.call, id))
	}
}

func (d *delivery) end() {
	if !d.changed && !d.moved {
		return
	}
	c, g := d.call, d.group
	c.ChangedQuietly(d.key)
	c.PropagateNothing()
	d.journalRun()
	if d.moved && c.Journaling() {
		c.Propagate("XGROUP", []byte("SETID"), d.key, []byte(g.Name()), idArg(c, g.LastID), []byte("ENTRIESREAD"), c.IntArg(g.EntriesRead))
	}
}
