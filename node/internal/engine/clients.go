package engine

import (
	"cmp"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/slotd/slotd/node/internal/network/connection"
)

type clientSet struct {
	mu     sync.Mutex
	byID   map[int64]*Client
	lastID int64
}

// NewClient registers a client. Its worker must end it with Disconnect.
func (e *Engine) NewClient(transport connection.Transport, origin connection.Origin) *Client {
	now := time.Now()
	c := &Client{
		State:   connection.State{Origin: origin, Transport: transport},
		Created: now, LastActive: now.UnixMilli(), engine: e,
	}
	c.logOut()
	set := &e.clients
	set.mu.Lock()
	defer set.mu.Unlock()
	if set.byID == nil {
		set.byID = map[int64]*Client{}
	}
	set.lastID++
	c.ID, set.byID[set.lastID] = set.lastID, c
	return c
}

// Open implements connection.Worker.
func (w *Worker) Open(transport connection.Transport, origin connection.Origin) (*connection.State, connection.Session) {
	c := w.engine.NewClient(transport, origin)
	return &c.State, &session{c, w}
}

// session is a client with the worker that serves it.
type session struct {
	*Client
	worker *Worker
}

func (s *session) Serve(input []byte) (consumed int, output []byte, status connection.Status) {
	return s.worker.Serve(s.Client, input)
}

func (s *session) Close() { s.worker.Disconnect(s.Client) }

// Clients returns the clients in order of ID.
func (e *Engine) Clients() []*Client {
	e.clients.mu.Lock()
	all := slices.Collect(maps.Values(e.clients.byID))
	e.clients.mu.Unlock()
	slices.SortFunc(all, func(a, b *Client) int { return cmp.Compare(a.ID, b.ID) })
	return all
}

// Client returns the client with an ID, or nil.
func (e *Engine) Client(id int64) *Client {
	e.clients.mu.Lock()
	defer e.clients.mu.Unlock()
	return e.clients.byID[id]
}

// Disconnect ends a client, and everything that it was waiting for.
func (w *Worker) Disconnect(c *Client) {
	if w.enter(); c.deferDisconnect() {
		w.leave()
		return
	}
	w.abandonSuspension(c)
	w.release(c)
	w.leave()
	if c.held != nil {
		c.held.cancel()
	}
	c.mailbox.close()
	e := w.engine
	e.forgetStalled(c)
	e.clients.mu.Lock()
	defer e.clients.mu.Unlock()
	delete(e.clients.byID, c.ID)
}
