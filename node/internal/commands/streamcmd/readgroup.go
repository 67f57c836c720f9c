package streamcmd

import (
	"github.com/slotd/slotd/node/internal/data/types"
	"github.com/slotd/slotd/node/internal/data/types/stream"
	"github.com/slotd/slotd/node/internal/engine"
)

const errDollarInGroup = engine.Error("ERR The $ ID is meaningless in the context of XREADGROUP: " +
	"you want to read the history of this consumer by specifying a proper ID, or use the > ID to get new messages. " +
	"The $ ID would just return an empty result set.")

// maxDeliveryBytes ends a reply early, well before it could be too large to send.
// The group would by then have moved past entries that nobody got.
const maxDeliveryBytes = 512 << 20

func xreadgroup(c *engine.Call) error {
	var r reading
	if err := r.parse(c, true); err != nil {
		return err
	}
	positions := make([]stream.ID, 0, 4)
	for i, key := range r.keys {
		_, _, err := writeGroup(c, key, r.group, " in XREADGROUP with GROUP option")
		if err != nil {
			return err
		}
		after, err := parseGroupPosition(r.ids[i])
		if err != nil {
			return err
		}
		positions = append(positions, after)
	}
	for i, key := range r.keys {
		s, g, _ := writeGroup(c, key, r.group, "")
		d := beginDelivery(c, key, s, g, r.consumer)
		if start, ok := positions[i].Next(); ok {
			r.beginStream(c, key)
			d.redeliver(start, r.count)
		} else if s.HasAfter(g.LastID) && (r.replies == 0 || c.Reply.Len() <= maxDeliveryBytes) {
			r.beginStream(c, key)
			d.deliverNew(r.count, r.noAck)
		}
		d.end()
	}
	if r.mustWait() {
		return c.Block(engine.BlockOn{Keys: r.keys, Kind: types.Stream, OrGone: true, Rivals: "group " + string(r.group), Timeout: r.timeout})
	}
	r.endReply(c)
	return nil
}

// parseGroupPosition gives the greatest ID for ">", which asks for new entries.
func parseGroupPosition(arg []byte) (stream.ID, error) {
	switch string(arg) {
	case ">":
		return stream.MaxID(), nil
	case "$":
		return stream.ID{}, errDollarInGroup
	}
	return parseID(arg)
}

// deliverNew replies with the entries past the group's position, and moves it on.
func (d *delivery) deliverNew(count int, noAck bool) {
	w := d.call.Reply
	start, _ := d.group.LastID.Next()
	replyStart, n := w.Len(), 0
	for e := range d.stream.Range(start, stream.MaxID()) {
		replyEntry(w, e)
		d.group.Advance(e.ID)
		if !noAck {
			d.assign(e.ID, d.call.Now(), 1)
			d.consumer.ActiveMs = d.call.Now()
		}
		if n++; n == count || w.Len() > maxDeliveryBytes {
			break
		}
	}
	d.moved = true
	w.ArrayAt(replyStart, n)
}

// redeliver replies with the consumer's own pending entries from start on. One that
// has left the stream has no fields, and does not count as delivered again.
func (d *delivery) redeliver(start stream.ID, count int) {
	w := d.call.Reply
	replyStart, n := w.Len(), 0
	for more := true; more && n < count && (n == 0 || w.Len() <= maxDeliveryBytes); n++ {
		p, ok := d.group.NextPending(start, d.consumer)
		if !ok {
			break
		}
		if e, ok := d.stream.Get(p.ID); ok {
			replyEntry(w, e)
			d.assign(p.ID, d.call.Now(), stream.SaturatingIncrement(p.Deliveries))
		} else {
			w.Array(2)
			replyID(w, p.ID)
			w.NullArray()
		}
		start, more = p.ID.Next()
	}
	w.ArrayAt(replyStart, n)
}
