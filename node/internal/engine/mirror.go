package engine

import (
	"github.com/slotd/slotd/node/internal/engine/spec"
	"github.com/slotd/slotd/node/internal/network/connection"
)

// mirror copies a primary's stream into the journal as it is applied.
//
// A request is copied before its locks are released, so a snapshot never shows
// a write that the journal's position does not count, nor the reverse. A
// transaction is copied whole at its EXEC, so that position never lies inside one.
type mirror struct {
	pending []byte // the open transaction, as it was sent
	stopped bool
	// changedData says that the transaction which is running has changed the data.
	changedData bool
	// unfitForAOF says that the bytes yet to be copied would spoil the AOF.
	unfitForAOF bool
}

// runMirrored runs the commands of a primary's transaction, or none if slotd lacks one.
func (c *Call) runMirrored(queue *commandQueue) {
	m := c.Client.mirror
	c.dryRun(queue)
	m.changedData = false
	for r := range queue.requests {
		if m.stopped {
			break
		}
		if c.worker.exclusive {
			r.refine()
		}
		c.invoke(r)
		m.changedData = m.changedData || c.child.changed || c.child.flags&spec.Scripted != 0
		if c.runner.abandoned() {
			break
		}
	}
}

// mirrorRequest follows each request of a client, whatever became of it.
func (w *Worker) mirrorRequest(client *Client, r *request) {
	if client.mirror != nil {
		client.mirror.add(w, client, r)
	}
}

func (m *mirror) add(w *Worker, client *Client, r *request) {
	m.unfitForAOF = m.unfitForAOF || !m.fitsAOF(r)
	switch {
	case client.Killed():
	case client.transaction.open:
		m.pending = append(m.pending, r.raw...)
	case len(m.pending) == 0:
		m.appendToJournal(w.engine, client.DB, r.raw)
	default:
		m.pending = append(m.pending, r.raw...)
		m.appendToJournal(w.engine, client.DB, m.pending)
		if m.pending = m.pending[:0]; cap(m.pending) > connection.MaxKeptBytes {
			m.pending = nil
		}
	}
}

func (m *mirror) appendToJournal(e *Engine, db int, stream []byte) {
	if m.unfitForAOF && e.aof.On() {
		e.aof.Restart()
	}
	m.unfitForAOF = false
	e.Journal.AppendReplicated(db, stream)
}

// fitsAOF reports whether a file may hold a request. One is read more strictly than a stream.
func (m *mirror) fitsAOF(r *request) bool {
	switch {
	case len(r.args) == 0 || r.raw[0] != '*':
		return false
	case r.flags&spec.Immediate == 0:
		return true
	case len(m.pending) == 0:
		return r.cmd.FullName() == "multi"
	}
	return r.cmd.FullName() == "exec"
}
