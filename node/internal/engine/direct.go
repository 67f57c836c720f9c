package engine

import (
	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/node/internal/network/connection"
)

// minDirectBytes is the size from which a copy costs more than a system call of its own.
const minDirectBytes = 64 << 10

// ReplyValue writes a string as the command's whole reply, after which the handler must
// return nil. A large string goes from where it lies straight to the socket, as far as that takes it.
func (c *Call) ReplyValue(value []byte) {
	if len(value) < minDirectBytes || !c.sendDirectly(value) {
		c.Reply.Bulk(value)
	}
}

func (c *Call) sendDirectly(value []byte) bool {
	w, client := c.worker, c.Client
	if !c.mayReplyAtOnce() || len(value) > resp.MaxBuffered/2 {
		return false
	}
	transport, ok := client.Transport.(connection.Queuer)
	if !ok || !w.admitReply(w.reply.Len()+len(value)) {
		return false
	}
	w.reply.BulkHeader(len(value))
	const end = "\r\n"
	before := w.reply.Bytes()
	sent := transport.TrySend(before, value, []byte(end))
	w.stats.BytesOut += int64(sent)
	client.totals.bytesOut += int64(sent)
	c.directBytes = len(before) - c.replyStart + len(value) + len(end)
	w.reply.Reset(before[:0])
	w.replyStart, c.replyStart = 0, 0
	for _, part := range [][]byte{before, value, []byte(end)} {
		n := min(sent, len(part))
		w.reply.Raw(part[n:])
		sent -= n
	}
	return true
}

// mayReplyAtOnce reports whether nothing can still hold back, replace or count this reply or those before it.
func (c *Call) mayReplyAtOnce() bool {
	w, client := c.worker, c.Client
	return c == &w.call && client == w.serving && !client.Silent() && !w.config.ClusterSlotStatsEnabled &&
		w.written == 0 && w.leadership == nil && len(w.unconfirmed.spans) == 0 && w.effects.count == 0 && len(w.group.encoded) == 0
}
