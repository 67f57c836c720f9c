package engine

import (
	"time"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/data/store"
	"github.com/slotd/slotd/node/internal/engine/spec"
	"github.com/slotd/slotd/node/internal/network/connection"
	"github.com/slotd/slotd/slots"
)

// Call is one run of a command. A handler must not keep it, or any of the
// bytes that it gives out, after returning.
type Call struct {
	// Args is the request, starting with the command's name.
	Args   [][]byte
	Reply  *resp.Writer
	Client *Client
	Config *config.Config

	request
	worker      *Worker
	parent      *Call   // the EXEC or the script that the call is part of
	runner      *runner // set if the call is the one that a runner runs
	scripted    bool
	inDryRun    bool  // it has no keys, and ends at the first that it names
	child       *Call // kept for reuse
	replyStart  int
	directBytes int // of a reply that ReplyValue has sent
	dbIndex     int
	nextKey     int      // where the search of keys resumes
	opened      []opened // the collections opened for writing
	scratch     []byte
	// destinations are noted only while someone wants to hear of overwritten keys.
	destinations []destination

	changed    bool
	replaced   bool // see KeyChange
	propagated bool
	journaled  bool
	// retrying is the blocked client for which the command is being run again.
	retrying *waiter
	straddle *straddle // nil unless a move divides the keys
}

func (c *Call) begin(client *Client, r *request) {
	c.request = *r // in a tuple assignment it would be copied twice
	c.Args, c.Client, c.Config = r.args, client, c.worker.config
	c.replyStart, c.directBytes, c.dbIndex, c.nextKey = c.Reply.Len(), 0, client.DB, 0
	c.changed, c.replaced, c.propagated, c.journaled = false, false, false, false
}

func (c *Call) end() {
	if c.worker.handles.lent {
		c.worker.handles.reclaim()
	}
	if len(c.opened) > 0 {
		clear(c.opened)
		c.opened = c.opened[:0]
	}
	if c.scratch = c.scratch[:0]; cap(c.scratch) > connection.MaxKeptBytes {
		c.scratch = nil
	}
}

// forget drops what an ended call, and any that it invoked, still points to, so that it can be collected.
func (c *Call) forget() {
	for ; c != nil; c = c.child {
		c.Client, c.Args, c.request, c.destinations = nil, nil, request{}, nil
	}
}

// moveTo has a running call, and any that it has invoked, go on with another
// worker. The call takes its reply so far along, and copies of what lies in the first worker's buffers.
func (c *Call) moveTo(w *Worker) {
	from, start := c.Reply, c.replyStart
	w.reply.RESP3 = from.RESP3
	w.reply.Raw(from.Bytes()[start:])
	from.Truncate(start)
	for call := c; call != nil; call = call.child {
		call.worker, call.Reply, call.replyStart = w, &w.reply, call.replyStart-start
	}
	c.request = c.request.clone()
	c.Args = c.args
}

// invoke runs a request as part of this call, under its locks and at its time.
func (c *Call) invoke(r *request) {
	if c.child == nil {
		c.child = &Call{parent: c}
	}
	if c.worker.exclusive {
		c.worker.config = c.worker.engine.Config.Get() // the command before may have been CONFIG SET
	}
	c.child.worker, c.child.Reply = c.worker, c.Reply
	c.child.begin(c.Client, r)
	c.child.run()
	c.journaled = c.journaled || c.child.journaled
}

// writeError gives an error as the reply. A script decides for itself what one means.
func (c *Call) writeError(err error) {
	if !c.scripted {
		if c.Client.replayer != nil {
			c.Client.reportFailure(c.failure(err))
		}
		c.worker.writeError(err)
		return
	}
	c.worker.countError(err)
	c.Reply.Error(ErrorText(err))
}

func (c *Call) root() *Call {
	for c.parent != nil {
		c = c.parent
	}
	return c
}

// Engine returns the engine that runs the call.
func (c *Call) Engine() *Engine { return c.worker.engine }

// Spec returns the command.
func (c *Call) Spec() *Spec { return c.cmd }

// Flags returns the command's flags or, for EXEC, those of its transaction as a whole.
func (c *Call) Flags() spec.Flags { return c.flags }

// Keys returns the keys that the call declares.
func (c *Call) Keys() []store.Key { return c.keys }

// Nested reports whether the call is part of a transaction or a script.
func (c *Call) Nested() bool { return c.parent != nil }

// Now returns the time in Unix milliseconds. It stands still during a command or a transaction.
func (c *Call) Now() int64 { return c.worker.clock.nowMillis }

// Time returns the last reading of the clock, for comparing on the monotonic clock.
func (c *Call) Time() time.Time { return c.worker.clock.origin.Add(c.worker.clock.elapsed) }

// DB returns the database that the call works on.
func (c *Call) DB() *store.DB { return c.worker.engine.Store.DB(c.dbIndex) }

// Select switches the client to another database, which exists.
func (c *Call) Select(db int) { c.Client.DB, c.dbIndex = db, db }

// InDB runs work with the call, but not the client, switched to another database.
func (c *Call) InDB(db int, work func()) {
	previous := c.dbIndex
	c.dbIndex = db
	work()
	c.dbIndex = previous
}

// WithSlot runs work with a slot's keys at its disposal. It is for ScansKeyspace commands.
func (c *Call) WithSlot(slot slots.Slot, work func()) { c.worker.withSlot(slot, work) }

// Scratch returns an empty buffer with room for n bytes, which lasts for the call.
func (c *Call) Scratch(n int) []byte {
	start := len(c.scratch)
	if n > cap(c.scratch)-start {
		c.scratch, start = make([]byte, 0, max(n, min(2*cap(c.scratch), connection.MaxKeptBytes), 256)), 0
	}
	c.scratch = c.scratch[:start+n]
	return c.scratch[start : start : start+n]
}

// key hashes a name, unless it is the declared key used last or one beside it, which are hashed already.
func (c *Call) key(name []byte) store.Key {
	for i := max(c.nextKey-1, 0); i < len(c.keys) && i < c.nextKey+2; i++ {
		if sameSlice(c.keys[i].Name, name) {
			c.nextKey = i
			return c.keys[i]
		}
	}
	if c.inDryRun {
		panic(reachedData{})
	}
	key := c.worker.engine.Store.Key(name)
	if !c.worker.holds(key.Slot) {
		panic("engine: " + c.cmd.FullName() + " touches a key that it does not declare")
	}
	return key
}

func sameSlice[T any](a, b []T) bool { return len(a) == len(b) && (len(a) == 0 || &a[0] == &b[0]) }
