package command

import (
	"slices"

	"github.com/slotd/slotd/node/internal/journal"
)

// replySpan is where a reply lies in a worker's output.
type replySpan struct{ start, end int }

// heldReplies is output that may not be sent until the journal allows it.
type heldReplies struct {
	output    []byte
	unsettled []replySpan
	position  journal.Position
	cancel    func()
}

func (h *heldReplies) restore(w *Worker) journal.Position {
	h.cancel()
	w.reply.Raw(h.output)
	w.unsettled = append(w.unsettled, h.unsettled...)
	return h.position
}

// settle commits the batch's writes, and reports whether its replies may be
// sent. If not, the client holds them and is woken when they may.
func (w *Worker) settle(c *Client) (send bool) {
	position, output := w.written, w.reply.Bytes()
	w.written = 0
	wait, err := w.engine.Journal.Commit(position)
	if wait != nil && !c.Replay {
		if c.held == nil {
			c.held = &heldReplies{output: slices.Clone(output), unsettled: slices.Clone(w.unsettled), position: position}
		}
		c.held.cancel = wait.Notify(position, c.transport.Wake)
		return false
	}
	if c.held = nil; err != nil {
		// The writes took place but are not safe, so none may look like a success.
		w.reply.Reset(nil)
		from := 0
		for _, span := range w.unsettled {
			w.reply.Raw(output[from:span.start])
			w.reply.Error(err.Error())
			from = span.end
		}
		w.reply.Raw(output[from:])
	}
	return true
}
