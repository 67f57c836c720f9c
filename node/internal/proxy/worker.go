package proxy

import (
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/network/connection"
)

// worker is a lane as the server sees it. It owns the output, which the server
// uses after the lane is unlocked.
type worker struct {
	lane   *lane
	output []byte
}

// Open implements connection.Worker.
func (w *worker) Open(transport connection.Transport, origin connection.Origin) (*connection.State, connection.Session) {
	c := w.lane.proxy.engine.NewClient(transport, origin)
	return &c.State, &downstream{Client: c, worker: w}
}

// Close implements connection.Worker. The lane outlives its workers.
func (w *worker) Close() {}

// downstream is a client's connection.
type downstream struct {
	*engine.Client
	worker  *worker
	session *session // nil until it is first served
}

// Serve implements connection.Session.
func (d *downstream) Serve(input []byte) (consumed int, output []byte, status connection.Status) {
	w, l := d.worker, d.worker.lane
	l.mu.Lock()
	defer l.mu.Unlock()
	if d.session == nil {
		d.session = newSession(l, d.Client)
		l.sessions[d.session] = struct{}{}
		l.proxy.counters.sessions.Add(1)
		l.proxy.counters.accepted.Add(1)
	}
	l.out.Reset(w.output[:0])
	consumed, status = d.session.serve(input)
	output = l.out.Bytes()
	if w.output = output; cap(output) > connection.MaxKeptBytes {
		w.output = nil
	}
	l.out.Reset(nil)
	return consumed, output, status
}

// Close implements connection.Session.
func (d *downstream) Close() {
	l := d.worker.lane
	l.mu.Lock()
	defer l.mu.Unlock()
	if d.session != nil {
		delete(l.sessions, d.session)
		l.proxy.counters.sessions.Add(-1)
		d.session.close()
	}
	l.local.Disconnect(d.Client)
}

// upstream is a link's connection, once it has been dialled.
type upstream struct {
	*engine.Client
	link *link
}

// Open implements connection.Worker.
func (k *link) Open(transport connection.Transport, origin connection.Origin) (*connection.State, connection.Session) {
	k.lane.mu.Lock() // CLIENT LIST must not see it before it is marked
	defer k.lane.mu.Unlock()
	c := k.lane.proxy.engine.NewClient(transport, origin)
	c.Proxied = &engine.Proxied{Upstream: true}
	c.SkipAuth()
	c.NoEvict = true // it carries the requests of many clients
	c.Recount()
	return &c.State, &upstream{c, k}
}

// Close implements connection.Worker.
func (k *link) Close() {}

// Serve implements connection.Session.
func (u *upstream) Serve(input []byte) (consumed int, output []byte, status connection.Status) {
	l := u.link.lane
	l.mu.Lock()
	defer l.mu.Unlock()
	return u.link.serve(u.Client, input)
}

// Close implements connection.Session.
func (u *upstream) Close() {
	l := u.link.lane
	l.mu.Lock()
	defer l.mu.Unlock()
	if !u.link.closed {
		u.link.node.losses++
	}
	u.link.close()
	l.local.Disconnect(u.Client)
}
