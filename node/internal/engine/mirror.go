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
	// underWay says that the transaction which is running has changed the data.
	underWay bool
	// irregular says that the bytes yet to be relayed would spoil the AOF.
	irregular bool
}

// Mirror makes the client a primary's stream, which is replayed and relayed to
// the journal. Its owner commits the journal. If it is killed while no command
// runs, nothing more of it is applied.
//
// onFailure is called before a failed command is relayed. It may stop the stream,
// which kills the client and relays neither that command nor its transaction.
func (c *Client) Mirror(onFailure func(Failure) (stop bool)) {
	c.Replay, c.mirror = true, new(mirror)
	c.OnFailure = func(f Failure) {
		if !c.Killed() && onFailure(f) {
			c.mirror.stopped = true
			c.Kill()
		}
	}
}

// runMirrored runs the commands of a primary's transaction, or none if slotd lacks one.
func (c *Call) runMirrored(queue []request) {
	m := c.Client.mirror
	c.rehearse(queue)
	m.underWay = false
	for i := 0; i < len(queue) && !m.stopped; i++ {
		if c.worker.exclusive {
			refine(queue[i : i+1])
		}
		c.invoke(&queue[i])
		m.underWay = m.underWay || c.child.changed || c.child.flags&spec.Scripted != 0
		if c.runner != nil && c.runner.abandoned {
			break
		}
	}
}

// relay follows each request of a client, whatever became of it.
func (w *Worker) relay(client *Client, r *request) {
	if client.mirror != nil {
		client.mirror.add(w, client, r)
	}
}

func (m *mirror) add(w *Worker, client *Client, r *request) {
	m.irregular = m.irregular || !m.fitsAOF(r)
	switch {
	case client.Killed():
	case client.transaction.open:
		m.pending = append(m.pending, r.raw...)
	case len(m.pending) == 0:
		m.relay(w.engine, client.DB, r.raw)
	default:
		m.pending = append(m.pending, r.raw...)
		m.relay(w.engine, client.DB, m.pending)
		if m.pending = m.pending[:0]; cap(m.pending) > connection.MaxKeptBytes {
			m.pending = nil
		}
	}
}

func (m *mirror) relay(e *Engine, db int, stream []byte) {
	if m.irregular && e.aof.On() {
		e.aof.Restart()
	}
	m.irregular = false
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
