package engine

import (
	"slices"

	"github.com/slotd/slotd/node/internal/data/journal"
)

// A turn's replies are sent only when what they say is safe: when the AOF has
// its writes and, under a mandate, a majority of the shard has all that it saw.
// Without a mandate, a cluster's primary must still have been one after the writes.

const (
	// errUncertain has a code that no client takes as leave to send the write again.
	errUncertain = Error("UNCERTAIN A majority of the shard has not confirmed this write, which may or may not take effect")
	errReplaced  = Error("UNCERTAIN This node may have been replaced as the primary while the write ran, so it may or may not take effect")
	errUnsettled = Error("TRYAGAIN A majority of the shard has not confirmed this read")
)

// replySpan is where a reply that depends on the data lies in a worker's output.
type replySpan struct {
	start, end int
	wrote      bool
}

// settlement is what the replies of one turn wait for.
type settlement struct {
	spans []replySpan
	// mandate is the earliest that any of them ran under. A later one implies that it has ended.
	mandate *journal.Leadership
	// resumed says that the turn began with the end of an earlier request, whose
	// writes are older than the requests that follow.
	resumed bool
	// keyed says that some request named a key.
	keyed bool
}

// heldReplies is output that may not be sent yet.
type heldReplies struct {
	output   []byte
	spans    []replySpan
	position journal.Position
	claim    journal.Claim
	// receipts is nil unless the writes wait for one. Those that name no key go without in the end, as in Redis.
	receipts *journal.Receipts
	keyed    bool
	cancel   func()
}

// SetLeadership makes the replies that depend on the data wait for a mandate, or for none.
func (e *Engine) SetLeadership(mandate *journal.Leadership) {
	e.changeMode(func(m *mode) { m.mandate = mandate })
}

// Leadership returns what SetLeadership was last given.
func (e *Engine) Leadership() *journal.Leadership { return e.mode.Load().mandate }

// noteReply follows the reply to a request that wrote, or ran under a mandate.
func (w *Worker) noteReply(client *Client, wrote bool) {
	if wrote {
		client.Written = max(client.Written, w.written)
	}
	if s := &w.unsettled; w.reply.Len() > w.replyStart {
		if s.spans = append(s.spans, replySpan{w.replyStart, w.reply.Len(), wrote}); s.mandate == nil {
			s.mandate = w.mandate
		}
	}
	w.mandate = nil
}

// settle commits the turn's writes, and reports whether its replies may be
// sent. If not, the client holds them and is woken when they may.
func (w *Worker) settle(c *Client) (send bool) {
	h := heldReplies{output: w.reply.Bytes(), spans: w.unsettled.spans, position: w.written}
	if mandate := w.unsettled.mandate; mandate != nil {
		h.claim = mandate.Claim(w.written != 0 && !w.unsettled.resumed)
	} else if router := w.engine.Router; router != nil && !c.Replay {
		h.keyed = w.unsettled.keyed || w.unsettled.resumed
		h.receipts = router.Receipts(h.keyed)
	}
	w.written = 0
	if w.conclusive(c, &h) {
		return true
	}
	c.held = &heldReplies{slices.Clone(h.output), slices.Clone(h.spans), h.position, h.claim, h.receipts, h.keyed, h.cancel}
	return false
}

// settleHeld is settle for the replies that a client holds.
func (w *Worker) settleHeld(c *Client) (send bool) {
	c.held.cancel()
	if w.reply.Raw(c.held.output); !w.conclusive(c, c.held) {
		return false
	}
	c.held = nil
	return true
}

// conclusive reports whether the fate of some replies is known, and then leaves
// the worker's output as it is to be sent. Otherwise it arranges a Wake.
func (w *Worker) conclusive(c *Client, h *heldReplies) bool {
	var diskErr error
	if h.position != 0 {
		var wait *journal.Watermark
		if wait, diskErr = w.engine.Journal.Commit(h.position); wait != nil && !c.Replay {
			h.cancel = wait.Notify(h.position, c.Wake)
			return false
		}
	}
	if r := h.receipts; r != nil {
		// Closed is read first, as a receipt may be issued just before the end.
		switch closed := r.Closed(); {
		case r.Issued.Reached(h.position):
		case !closed:
			h.cancel = r.Notify(h.position, c.Wake)
			return false
		case h.keyed:
			w.replaceReplies(h, errReplaced, nil)
			return true
		}
	}
	upheld, err := h.claim.Check()
	switch {
	case err != nil:
		w.replaceReplies(h, errUncertain, errUnsettled)
	case !upheld:
		h.cancel = h.claim.Notify(c.Wake)
		return false
	case diskErr != nil && h.claim != journal.Claim{}:
		// The same error without this code tells of a write that was refused.
		w.replaceReplies(h, Errorf("UNCERTAIN This write has run, but is not in the primary's AOF: %s", diskErr), nil)
	case diskErr != nil:
		w.replaceReplies(h, diskErr, nil)
	}
	return true
}

// replaceReplies is for writes that took place but are not safe, so that none may look like a success.
func (w *Worker) replaceReplies(h *heldReplies, forWrites, forReads error) {
	w.reply.Reset(nil)
	from := 0
	for _, span := range h.spans {
		err := forReads
		if span.wrote {
			err = forWrites
		}
		if err != nil {
			w.reply.Raw(h.output[from:span.start])
			w.reply.Error(err.Error())
			from = span.end
		}
	}
	w.reply.Raw(h.output[from:])
}
