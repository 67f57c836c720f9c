package engine

import (
	"math"

	"github.com/slotd/slotd/node/internal/network/connection"
)

const (
	// Serve returns when it has this much to send, or has run this much input,
	// so that one client holds up neither its own replies nor the others.
	yieldOutputBytes = 256 << 10
	yieldInputBytes  = 256 << 10
	// maxValueBytes is the most that an entry can hold, whatever the settings.
	maxValueBytes = math.MaxInt32
)

// Serve gives a client a turn: it runs the requests at the start of its input, and
// returns how many bytes they took. The next call must be given the rest, with
// anything that has arrived since. The output is valid until the worker's next call.
func (w *Worker) Serve(c *Client, input []byte) (consumed int, output []byte, status connection.Status) {
	consumed, status = w.serve(c, input)
	return consumed, w.takeOutput(), status
}

// serve leaves the output in the worker's reply.
func (w *Worker) serve(c *Client, input []byte) (consumed int, status connection.Status) {
	w.reply.Truncate(0)
	w.serving = c
	w.unconfirmed = unconfirmedReplies{spans: w.unconfirmed.spans[:0]}
	var send bool
	if c.held != nil {
		send, status = w.releaseHeld(c), connection.More
	} else {
		consumed, status = w.run(c, input)
		send = w.written == 0 && w.unconfirmed.leadership == nil || w.commitTurn(c)
	}
	if !send {
		status = connection.Parked
	}
	if w.serving = nil; w.reply.Discarding() {
		w.reply.Reset(nil)
	}
	if !c.runsSlowScript() {
		c.replyBytes = 0
		c.Recount()
	}
	return consumed, status
}

func (w *Worker) takeOutput() []byte {
	output := w.reply.Bytes()
	if cap(output) > connection.MaxKeptBytes {
		w.reply.Reset(nil)
	}
	return output
}

func (w *Worker) run(c *Client, input []byte) (consumed int, status connection.Status) {
	w.enter()
	defer w.leave()
	status = w.resume(c)
	for status == connection.More && consumed < yieldInputBytes && w.reply.Len() < yieldOutputBytes {
		var n int
		n, status = w.runBatch(c, input[consumed:])
		consumed += n
		w.endGroup()
	}
	if len(input) > 0 {
		c.NoteActive(w.clock.nowMillis)
	}
	if consumed > yieldInputBytes {
		w.batch.forget()
		w.call.forget()
	}
	w.stats.Turns++
	w.stats.Reads += int64(min(len(input), 1))
	w.stats.Writes += int64(min(w.reply.Len(), 1))
	w.stats.BytesIn += int64(consumed)
	w.stats.BytesOut += int64(w.reply.Len())
	c.totals.bytesIn += int64(consumed)
	c.totals.bytesOut += int64(w.reply.Len())
	return consumed, status
}

// Wanted returns the length that the client's next request claims it will reach, or zero.
func (c *Client) Wanted() int { return c.parser.Wanted() }

// resume delivers what has come for a client from elsewhere.
func (w *Worker) resume(c *Client) connection.Status {
	if c.hasMail() {
		c.deliverMail(&w.reply, w.reply.Len())
	}
	c.stalled = false
	if c.suspension != nil && !w.finishSuspended(c) {
		return c.statusWhileSuspended(w)
	}
	if c.closing {
		return connection.Finished
	}
	return connection.More
}

func (w *Worker) runBatch(c *Client, input []byte) (consumed int, _ connection.Status) {
	if len(input) == 0 {
		return 0, connection.NeedInput
	}
	if err := w.parse(c, input); err != nil {
		w.engine.Log.Debug("closing a client for a protocol error", "id", c.ID, "addr", c.Addr, "error", err)
		if c.importer != nil {
			c.reportFailure(Failure{Err: err})
		}
		w.writeError(err)
		c.closing = true
		return 0, connection.Finished
	}
	if len(w.batch.requests) == 0 {
		return 0, connection.NeedInput
	}
	for i := range w.batch.requests {
		r := &w.batch.requests[i]
		if w.batch.running = i; len(r.args) == 0 {
			w.mirrorRequest(c, r)
		} else if !w.dispatch(c, r) {
			c.stalled = true
			return consumed, connection.Parked
		}
		consumed += len(r.raw)
		switch {
		case c.suspension != nil:
			return consumed, c.statusWhileSuspended(w)
		case c.closing:
			return consumed, connection.Finished
		case w.reply.Len() >= yieldOutputBytes:
			return consumed, connection.More
		}
	}
	return consumed, connection.More
}
