package engine

import "math"

const (
	// Serve returns when it has this much to send, or has run this much input,
	// so that one client holds up neither its own replies nor the others.
	yieldOutputBytes = 256 << 10
	yieldInputBytes  = 256 << 10
	// MaxKeptBytes is the capacity of the largest buffer that a worker reuses.
	// Output of a greater capacity is the caller's to keep.
	MaxKeptBytes = 4 << 20
	// maxValueBytes is the most that an entry can hold, whatever the settings.
	maxValueBytes = math.MaxInt32
)

// Status tells a transport what to do after Serve, once it has sent the output.
type Status uint8

// The outcomes of Serve.
const (
	// NeedInput: no whole request is left. Call again when more arrives or on Wake.
	NeedInput Status = iota
	// More: call again.
	More
	// Parked: the client is waiting for something. Keep its input, and call again on Wake.
	Parked
	// Finished: close the connection, or give it to the client's Successor.
	Finished
)

// Serve gives a client a turn: it runs the requests at the start of its input, and
// returns how many bytes they took. The next call must be given the rest, with
// anything that has arrived since. The output is valid until the worker's next call.
func (w *Worker) Serve(c *Client, input []byte) (consumed int, output []byte, status Status) {
	w.reply.Truncate(0)
	w.unsettled = settlement{spans: w.unsettled.spans[:0]}
	var send bool
	if c.held != nil {
		send, status = w.settleHeld(c), More
	} else {
		consumed, status = w.run(c, input)
		send = w.written == 0 && w.unsettled.mandate == nil || w.settle(c)
	}
	if !send {
		w.reply.Truncate(0)
		status = Parked
	}
	if output = w.reply.Bytes(); cap(output) > MaxKeptBytes {
		w.reply.Reset(nil)
	}
	return consumed, output, status
}

func (w *Worker) run(c *Client, input []byte) (consumed int, status Status) {
	w.enter()
	defer w.leave()
	status = w.resume(c)
	for status == More && consumed < yieldInputBytes && w.reply.Len() < yieldOutputBytes {
		var n int
		n, status = w.runBatch(c, input[consumed:])
		consumed += n
		w.endGroup()
	}
	if len(input) > 0 {
		c.LastActive = w.clock.nowMillis
	}
	if consumed > yieldInputBytes {
		w.batch.forget()
		w.call.forget()
	}
	w.stats.BytesIn += int64(consumed)
	w.stats.BytesOut += int64(w.reply.Len())
	w.flow.count(w.calls, consumed, w.reply.Len())
	w.calls = 0
	return consumed, status
}

// Wanted returns the length that the client's next request claims it will reach, or zero.
func (c *Client) Wanted() int { return c.parser.Wanted() }

// resume delivers what has come for a client from elsewhere.
func (w *Worker) resume(c *Client) Status {
	if c.hasMail() {
		c.deliverMail(&w.reply, w.reply.Len())
	}
	c.stalled = false
	if c.suspension != nil && !w.conclude(c) {
		return c.statusWhileSuspended(w)
	}
	if c.closing {
		return Finished
	}
	return More
}

func (w *Worker) runBatch(c *Client, input []byte) (consumed int, _ Status) {
	if len(input) == 0 {
		return 0, NeedInput
	}
	if err := w.parse(c, input); err != nil {
		w.engine.Log.Debug("closing a client for a protocol error", "id", c.ID, "addr", c.Addr, "error", err)
		w.writeError(c, err)
		c.closing = true
		return 0, Finished
	}
	if len(w.batch.requests) == 0 {
		return 0, NeedInput
	}
	for i := range w.batch.requests {
		r := &w.batch.requests[i]
		if w.batch.running = i; len(r.args) == 0 {
			w.relay(c, r)
		} else if !w.dispatch(c, r) {
			c.stalled = true
			return consumed, Parked
		}
		consumed += len(r.raw)
		switch {
		case c.suspension != nil:
			return consumed, c.statusWhileSuspended(w)
		case c.closing:
			return consumed, Finished
		case w.reply.Len() >= yieldOutputBytes:
			return consumed, More
		}
	}
	return consumed, More
}
