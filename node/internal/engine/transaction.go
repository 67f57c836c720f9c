package engine

import (
	"sync/atomic"

	"github.com/slotd/slotd/internal/number"
	"github.com/slotd/slotd/node/internal/engine/spec"
	"github.com/slotd/slotd/node/internal/network/connection"
)

// transaction is a client's state for MULTI and WATCH.
type transaction struct {
	open   bool
	doomed bool // a command could not be queued
	// selects says that a SELECT of db is queued, so that the commands after it are authorized for that.
	selects bool
	db      int
	// touched is set, under the slot's lock, by whoever changes a watched key.
	touched atomic.Bool
	watched map[dbKey]*link[*watch]

	watchedBytes int64
	queue        commandQueue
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
	case tx.touched.Load() || c.watchedKeyExpired() || c.watchedSlotLeft():
		c.Reply.NullArray()
		return nil
	}
	c.worker.unwatch(tx)
	tx.selects = false
	c.Reply.Array(tx.queue.len)
	if c.Client.mirror != nil {
		c.runMirrored(&tx.queue)
		return nil
	}
	for r := range tx.queue.requests {
		if c.worker.exclusive {
			r.refine()
		}
		if c.Client.user.Unrestricted() || c.authorizeQueued(r) {
			c.invoke(r)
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
	return c.transaction.queue.len
}

// enqueue copies a request into the client's transaction.
func (w *Worker) enqueue(client *Client, r *request) {
	tx := &client.transaction
	w.reply.Simple("QUEUED")
	if tx.doomed {
		return
	}
	if tx.queue.bytes+queuedSize(r) > w.config.ClientQueryBufferLimit && !client.Replay {
		tx.doomed, client.closing = true, true
		client.Drop(connection.InputOverLimit)
		return
	}
	if r.cmd.Name == "select" {
		db, ok := number.ParseInt(r.args[1])
		tx.selects, tx.db = ok, int(db)
	}
	tx.queue.add(r)
}

// summarize gives an EXEC the keys of the queued commands, and flags that are as strict as theirs.
func (w *Worker) summarize(tx *transaction, exec *request) {
	exec.keys = tx.queue.resolve(w)
	if len(tx.watched) > 0 { // the reply says whether they have changed
		exec.flags |= spec.ReadOnly
	}
	for _, queued := range tx.queue.resolved {
		flags := queued.flags
		exec.flags |= flags & (spec.Write | spec.ReadOnly | spec.DenyOOM | spec.MayReplicate | spec.Exclusive | spec.Asking | spec.PubSub | spec.Scripted | spec.Flushes)
		exec.flags &^= ^flags & (spec.Loading | spec.Stale)
		if flags&(spec.ScansKeyspace|spec.TakesTurn) != 0 {
			exec.flags |= spec.Exclusive
		}
	}
}

func (w *Worker) discardTransaction(client *Client) {
	tx := &client.transaction
	tx.selects = false
	w.unwatch(tx)
	tx.queue.clear()
	tx.open, tx.doomed = false, false
}
