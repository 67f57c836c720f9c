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

// Serve implements server.Worker.
func (w *worker) Serve(c *engine.Client, input []byte) (consumed int, output []byte, status connection.Status) {
	l := w.lane
	l.mu.Lock()
	defer l.mu.Unlock()
	s := l.sessions[c]
	if s == nil {
		s = newSession(l, c)
		l.sessions[c] = s
		l.proxy.counters.sessions.Add(1)
	}
	l.out.Reset(w.output[:0])
	consumed, status = s.serve(input)
	output = l.out.Bytes()
	if w.output = output; cap(output) > connection.MaxKeptBytes {
		w.output = nil
	}
	l.out.Reset(nil)
	return consumed, output, status
}

// Disconnect implements server.Worker.
func (w *worker) Disconnect(c *engine.Client) {
	l := w.lane
	l.mu.Lock()
	defer l.mu.Unlock()
	if s := l.sessions[c]; s != nil {
		delete(l.sessions, c)
		l.proxy.counters.sessions.Add(-1)
		s.close()
	}
	l.local.Disconnect(c)
}

// Close implements server.Worker. The lane outlives its workers.
func (w *worker) Close() {}
