package engine

import (
	"slices"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/node/internal/data/journal"
)

// A turn's replies are sent only when what they say is safe: when the AOF has
// its writes and, in quorum mode, a majority of the shard has all that it saw.
// Otherwise a cluster's primary must still have been one after the writes.

const (
	// errUncertain has a code that no client takes as leave to send the write again.
	errUncertain       = Error("UNCERTAIN A majority of the shard has not confirmed this write, which may or may not take effect")
	errReplaced        = Error("UNCERTAIN This node may have been replaced as the primary while the write ran, so it may or may not take effect")
	errReadUnconfirmed = Error("TRYAGAIN A majority of the shard has not confirmed this read")
)

// replySpan is where a reply that depends on the data lies in a worker's output.
type replySpan struct {
	start, end int
	wrote      bool
}

// unconfirmedReplies is what the replies of one turn wait for.
type unconfirmedReplies struct {
	spans []replySpan
	// leadership is the earliest that any of them ran under. A later one implies that it has ended.
	leadership *journal.Leadership
	// resumed says that the turn began with the end of an earlier request, whose
	// writes are older than the requests that follow.
	resumed bool
	// keyed says that some request named a key.
	keyed bool
}

// heldReplies is output that may not be sent yet.
type heldReplies struct {
	output   resp.Writer
	spans    []replySpan
	position journal.Position
	claim    journal.Claim
	// receipts is nil unless the writes wait for one. Those that name no key go without in the end, as in Redis.
	receipts *journal.Receipts
	keyed    bool
	cancel   func()
}

// SetLeadership makes the replies that depend on the data wait for a Leadership to be confirmed, or for none.
func (e *Engine) SetLeadership(leadership *journal.Leadership) {
	e.changeMode(func(m *mode) { m.leadership = leadership })
}

// Leadership returns what SetLeadership was last given.
func (e *Engine) Leadership() *journal.Leadership { return e.mode.Load().leadership }

// noteReply follows the reply to a request that wrote, or ran under a Leadership.
func (w *Worker) noteReply(client *Client, wrote bool) {
	if wrote {
		client.Written = max(client.Written, w.written)
	}
	if s := &w.unconfirmed; w.reply.Len() > w.replyStart {
		if s.spans = append(s.spans, replySpan{w.replyStart, w.reply.Len(), wrote}); s.leadership == nil {
			s.leadership = w.leadership
		}
	}
	w.leadership = nil
}

// commitTurn commits the turn's writes, and reports whether its replies may be
// sent. If not, the client holds them and is woken when they may.
func (w *Worker) commitTurn(c *Client) (send bool) {
	h := heldReplies{spans: w.unconfirmed.spans, position: w.written}
	if leadership := w.unconfirmed.leadership; leadership != nil {
		h.claim = leadership.Claim(w.written != 0 && !w.unconfirmed.resumed)
	} else if router := w.engine.Router; router != nil && !c.Replay {
		h.keyed = w.unconfirmed.keyed || w.unconfirmed.resumed
		h.receipts = router.Receipts(h.keyed)
	}
	if w.written = 0; w.reply.Discarding() { // the client has been dropped
		w.reply.Reset(nil)
		h.spans = nil
	}
	if w.tryRelease(c, &h) {
		return true
	}
	held := h // h itself stays off the heap
	held.spans, c.held = slices.Clone(h.spans), &held
	held.output.Take(&w.reply)
	return false
}

// releaseHeld is commitTurn for the replies that a client holds.
func (w *Worker) releaseHeld(c *Client) (send bool) {
	c.held.cancel()
	if w.reply.Take(&c.held.output); !w.tryRelease(c, c.held) {
		c.held.output.Take(&w.reply)
		return false
	}
	c.held = nil
	return true
}

// tryRelease reports whether the fate of some replies is known, and then leaves
// the worker's output as it is to be sent. Otherwise it arranges a Wake.
func (w *Worker) tryRelease(c *Client, h *heldReplies) bool {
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
		w.replaceReplies(h, errUncertain, errReadUnconfirmed)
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
	output := w.reply.Bytes()
	w.reply.Reset(nil)
	from := 0
	for _, span := range h.spans {
		err := forReads
		if span.wrote {
			err = forWrites
		}
		if err != nil {
			w.reply.Raw(output[from:span.start])
			w.reply.Error(err.Error())
			from = span.end
		}
	}
	w.reply.Raw(output[from:])
}
