package command

// mirror copies a primary's stream into the journal as it is applied.
//
// A request is copied before its locks are released, so a snapshot never shows
// a write that the journal's position does not count, nor the reverse. A
// transaction is copied whole at its EXEC, so that position never lies inside one.
type mirror struct {
	pending []byte // the open transaction, as it was sent
}

// Mirror makes the client a primary's stream, which is replayed and relayed to
// the journal. Its owner commits the journal. If it is killed while no command
// runs, nothing more of it is applied.
func (c *Client) Mirror() { c.Replay, c.mirror = true, new(mirror) }

// relay follows each request of a client, whatever became of it.
func (w *Worker) relay(client *Client, r *request) {
	if client.mirror != nil {
		client.mirror.add(w, client, r)
	}
}

func (m *mirror) add(w *Worker, client *Client, r *request) {
	switch {
	case client.Killed():
	case client.transaction.open:
		m.pending = append(m.pending, r.raw...)
	case len(m.pending) == 0:
		w.engine.Journal.Relay(client.DB, r.raw)
	default:
		m.pending = append(m.pending, r.raw...)
		w.engine.Journal.Relay(client.DB, m.pending)
		if m.pending = m.pending[:0]; cap(m.pending) > MaxKeptBytes {
			m.pending = nil
		}
	}
}
