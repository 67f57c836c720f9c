package streamcmd

import (
	"cmp"
	"slices"
	"time"

	"github.com/slotd/slotd/node/internal/data/types"
	"github.com/slotd/slotd/node/internal/data/types/stream"
	"github.com/slotd/slotd/node/internal/engine"
)

const errMeaninglessInGroup = "ERR The %[1]s ID is meaningless in the context of XREADGROUP: " +
	"you want to read the history of this consumer by specifying a proper ID, or use the > ID to get new messages. " +
	"The %[1]s ID would just return an empty result set."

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
	wait := engine.BlockOn{Keys: r.keys, Kind: types.Stream, OrGone: true, Timeout: r.timeout}
	for i, key := range r.keys {
		s, g, _ := writeGroup(c, key, r.group, "")
		d := beginDelivery(c, key, s, g, r.consumer)
		if start, ok := positions[i].Next(); ok {
			r.beginStream(c, key)
			d.redeliver(start, r.count)
		} else if r.replies == 0 || c.Reply.Len() <= maxDeliveryBytes {
			d.deliver(&r)
		}
		if r.claims && r.mustWait() {
			next := d.untilIdle(r.minIdleMs)
			wait.RetryAfter = min(cmp.Or(wait.RetryAfter, next), next)
		}
		d.end()
	}
	if r.mustWait() {
		if !r.claims {
			wait.Rivals = "group " + string(r.group)
		}
		return c.Block(wait)
	}
	r.endReply(c)
	return nil
}

// parseGroupPosition gives the greatest ID for ">", which asks for new entries.
func parseGroupPosition(arg []byte) (stream.ID, error) {
	switch string(arg) {
	case ">":
		return stream.MaxID(), nil
	case "$", "+":
		return stream.ID{}, engine.Errorf(errMeaninglessInGroup, arg)
	}
	return parseID(arg)
}

// deliver replies with the idle entries that CLAIM asks for and then with new ones, if there are any.
func (d *delivery) deliver(r *reading) {
	var idle []stream.Pending
	if r.claims {
		idle = d.findIdle(r.minIdleMs, r.count)
	}
	if len(idle) == 0 && !d.stream.HasAfter(d.group.LastID) {
		return
	}
	r.beginStream(d.call, d.key)
	w, now := d.call.Reply, d.call.Now()
	replyStart, n := w.Len(), 0
	hasRoom := func() bool { return n == 0 || n < r.count && w.Len() <= maxDeliveryBytes }
	for ; n < len(idle) && hasRoom(); n++ {
		p := idle[n]
		e, _ := d.stream.Get(p.ID)
		replyClaimed(w, e, now-p.DeliveredMs, p.Deliveries)
		d.assign(p.ID, now, stream.SaturatingIncrement(p.Deliveries))
		d.consumer.ActiveMs = now
	}
	if start, more := d.group.LastID.Next(); more {
		for e := range d.stream.Range(start, stream.MaxID()) {
			if !hasRoom() {
				break
			}
			if r.claims {
				replyClaimed(w, e, 0, 0)
			} else {
				replyEntry(w, e)
			}
			if d.group.Advance(e.ID); !r.noAck {
				d.assign(e.ID, now, 1)
				d.consumer.ActiveMs = now
			}
			n, d.moved = n+1, true
		}
	}
	w.ArrayAt(replyStart, n)
}

// findIdle forgets the idle entries that have left the stream, as XAUTOCLAIM does, and returns others.
func (d *delivery) findIdle(minIdleMs int64, count int) []stream.Pending {
	// Each look is twice as long as the last, so that a run of deleted entries costs linear time.
	for now, wanted := d.call.Now(), count; ; wanted *= 2 {
		idle := d.group.LongestIdle(now-minIdleMs, now, wanted)
		found := len(idle)
		idle = slices.DeleteFunc(idle, func(p stream.Pending) bool {
			_, exists := d.stream.Get(p.ID)
			if !exists {
				d.forget(p.ID)
			}
			return !exists
		})
		if len(idle) >= count || found < wanted {
			return idle[:min(len(idle), count)]
		}
	}
}

// untilIdle returns how soon an entry can be idle enough, even one that is delivered now.
func (d *delivery) untilIdle(minIdleMs int64) time.Duration {
	const shortestMs, longestMs = 5, 3_600_000
	now := d.call.Now()
	for _, p := range d.group.LongestIdle(now, now, 1) {
		minIdleMs -= now - p.DeliveredMs
	}
	return time.Duration(min(max(minIdleMs, shortestMs), longestMs)) * time.Millisecond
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
