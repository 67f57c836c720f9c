package engine

import (
	"sync/atomic"

	"github.com/slotd/slotd/node/internal/data/store"
	"github.com/slotd/slotd/node/internal/engine/spec"
	"github.com/slotd/slotd/node/internal/network/connection"
)

// maxKeptQueueBytes is the size of the largest transaction whose buffers a client reuses.
const maxKeptQueueBytes = 4 << 10

// transaction is a client's state for MULTI and WATCH.
type transaction struct {
	open   bool
	doomed bool // a command could not be queued
	// touched is set, under the slot's lock, by whoever changes a watched key.
	touched atomic.Bool
	watched map[dbKey]*link[*watch]

	queue []request
	// The queued requests point into these three.
	data  []byte
	args  [][]byte
	keys  []store.Key
	bytes int64
}

// TransactionCommands returns MULTI, EXEC, DISCARD, WATCH and UNWATCH.
func TransactionCommands() []Spec {
	const always = spec.NoScript | spec.Loading | spec.Stale
	return spec.InGroup("transactions", []Spec{
		{
			Name: "multi", Arity: 1, Flags: always | spec.Fast | spec.AllowBusy | spec.Immediate, ACL: spec.ACLTransaction, Handler: multi,
			Since: "1.2.0", Summary: "Opens a transaction, in which commands are queued.",
		},
		{
			Name: "exec", Arity: 1, Flags: always | spec.SkipSlowlog | spec.Immediate, ACL: spec.ACLTransaction, Handler: exec,
			Since: "1.2.0", Summary: "Runs the queued commands as one, unless a watched key has changed.",
		},
		{
			Name: "discard", Arity: 1, Flags: always | spec.Fast | spec.AllowBusy | spec.Immediate, ACL: spec.ACLTransaction, Handler: discard,
			Since: "2.0.0", Summary: "Drops the queued commands and stops watching.",
		},
		{
			Name: "watch", Arity: -2, Flags: always | spec.Fast | spec.AllowBusy | spec.Immediate, ACL: spec.ACLTransaction, Handler: watchKeys,
			Keys:  []spec.KeySpec{spec.KeyRange(1, -1, 1, spec.RO)},
			Since: "2.2.0", Summary: "Makes the next EXEC depend on keys staying as they are.",
		},
		{
			Name: "unwatch", Arity: 1, Flags: always | spec.Fast | spec.AllowBusy, ACL: spec.ACLTransaction, Handler: unwatch,
			Since: "2.2.0", Summary: "Stops watching every key.",
		},
	})
}

func multi(c *Call) error {
	if c.Client.transaction.open {
		return Error("ERR MULTI calls can not be nested")
	}
	c.Client.transaction.open = true
	c.Reply.OK()
	return nil
}

func exec(c *Call) error {
	tx := &c.Client.transaction
	if !tx.open {
		return Error("ERR EXEC without MULTI")
	}
	if c.flags&spec.Scripted != 0 {
		return c.Interruptible(runTransaction)
	}
	return runTransaction(c)
}

func runTransaction(c *Call) error {
	tx := &c.Client.transaction
	defer func() { c.worker.discardTransaction(c.Client) }()
	switch {
	case tx.doomed:
		return Error("EXECABORT Transaction discarded because of previous errors.")
	case tx.touched.Load() || c.watchedKeyExpired():
		c.Reply.NullArray()
		return nil
	}
	c.worker.unwatch(tx)
	c.Reply.Array(len(tx.queue))
	if c.Client.mirror != nil {
		c.runMirrored(tx.queue)
		return nil
	}
	for i := range tx.queue {
		if c.worker.exclusive {
			refine(tx.queue[i : i+1])
		}
		if c.Client.user.Unrestricted() || c.authorizeQueued(&tx.queue[i]) {
			c.invoke(&tx.queue[i])
		}
		if c.runner.abandoned() {
			break
		}
	}
	return nil
}

func discard(c *Call) error {
	if !c.Client.transaction.open {
		return Error("ERR DISCARD without MULTI")
	}
	c.worker.discardTransaction(c.Client)
	c.Reply.OK()
	return nil
}

// Queued returns the number of commands in the client's transaction, or -1 outside one.
func (c *Client) Queued() int {
	if !c.transaction.open {
		return -1
	}
	return len(c.transaction.queue)
}

// QueuedBytes returns the memory that the client's transaction takes.
func (c *Client) QueuedBytes() int64 { return c.transaction.bytes }

// enqueue copies a request into the client's transaction.
func (w *Worker) enqueue(client *Client, r *request) {
	const overhead, overheadPerArg = 96, 56
	tx := &client.transaction
	w.reply.Simple("QUEUED")
	if tx.doomed {
		return
	}
	tx.bytes += int64(len(r.raw) + overhead + overheadPerArg*len(r.args))
	if tx.bytes > w.config.ClientQueryBufferLimit && !client.Replay {
		tx.doomed, client.closing = true, true
		client.Drop(connection.InputOverLimit)
		return
	}
	first := len(tx.args)
	for _, arg := range r.args {
		if len(arg) > cap(tx.data)-len(tx.data) {
			tx.data = make([]byte, 0, max(len(arg), min(int(tx.bytes), 64<<10)))
		}
		start := len(tx.data)
		tx.data = append(tx.data, arg...)
		tx.args = append(tx.args, tx.data[start:len(tx.data):len(tx.data)])
	}
	queued := request{args: tx.args[first:len(tx.args):len(tx.args)]}
	tx.keys = w.resolve(&queued, tx.keys)
	tx.queue = append(tx.queue, queued)
}

// summarize gives an EXEC the keys of the queued commands, and flags that are as strict as theirs.
func (tx *transaction) summarize(exec *request) {
	exec.keys = tx.keys
	if len(tx.watched) > 0 { // the reply says whether they have changed
		exec.flags |= spec.ReadOnly
	}
	refine(tx.queue)
	for i := range tx.queue {
		flags := tx.queue[i].flags
		exec.flags |= flags & (spec.Write | spec.ReadOnly | spec.DenyOOM | spec.MayReplicate | spec.Exclusive | spec.Asking | spec.PubSub | spec.Scripted | spec.Flushes)
		exec.flags &^= ^flags & (spec.Loading | spec.Stale)
		if flags&spec.ScansKeyspace != 0 {
			exec.flags |= spec.Exclusive
		}
	}
}

func (w *Worker) discardTransaction(client *Client) {
	tx := &client.transaction
	w.unwatch(tx)
	if tx.bytes > maxKeptQueueBytes {
		tx.queue, tx.data, tx.args, tx.keys = nil, nil, nil, nil
	}
	tx.queue, tx.data, tx.args, tx.keys = tx.queue[:0], tx.data[:0], tx.args[:0], tx.keys[:0]
	tx.open, tx.doomed, tx.bytes = false, false, 0
}
