package engine

import (
	"cmp"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/slotd/slotd/node/internal/network/connection"
)

type clientSet struct {
	mu   sync.Mutex
	byID map[int64]*Client
	// byAddr leaves out Unix sockets, whose clients all have one address.
	byAddr map[string][]*Client
	lastID int64
	// evicting is taken before mu.
	evicting sync.Mutex
}

// NewClient registers a client. Its worker must end it with Disconnect.
func (e *Engine) NewClient(transport connection.Transport, origin connection.Origin) *Client {
	now := time.Now()
	c := &Client{
		State:   connection.State{Origin: origin, Transport: transport, Census: &e.Census},
		Created: now, engine: e,
	}
	c.NoteActive(now.UnixMilli())
	c.logOut()
	c.logInByCertificate()
	c.Recount()
	set := &e.clients
	set.mu.Lock()
	defer set.mu.Unlock()
	if set.byID == nil {
		set.byID, set.byAddr = map[int64]*Client{}, map[string][]*Client{}
	}
	set.lastID++
	c.ID, set.byID[set.lastID] = set.lastID, c
	if c.Addr != "" && !c.Unix {
		set.byAddr[c.Addr] = append(set.byAddr[c.Addr], c)
	}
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
	consumed, status = s.worker.serve(s.Client, input)
	if s.worker.reply.Len() > yieldOutputBytes {
		s.queuePieces()
	}
	return consumed, s.worker.takeOutput(), status
}

// queuePieces spares a long reply the copy that would join it.
func (s *session) queuePieces() {
	if transport, ok := s.Transport.(connection.Queuer); ok {
		for _, piece := range s.worker.reply.TakePieces() {
			transport.Queue(piece)
		}
	}
}

func (s *session) Close() { s.worker.Disconnect(s.Client) }

// Clients returns the clients in order of ID.
func (e *Engine) Clients() []*Client {
	all := e.unorderedClients()
	slices.SortFunc(all, func(a, b *Client) int { return cmp.Compare(a.ID, b.ID) })
	return all
}

func (e *Engine) unorderedClients() []*Client {
	e.clients.mu.Lock()
	defer e.clients.mu.Unlock()
	return slices.AppendSeq(make([]*Client, 0, len(e.clients.byID)), maps.Values(e.clients.byID))
}

// ClientsAt returns the clients that have an address, and perhaps others.
func (e *Engine) ClientsAt(addr string) []*Client {
	if strings.HasSuffix(addr, ":0") { // a Unix socket's
		return e.Clients()
	}
	e.clients.mu.Lock()
	defer e.clients.mu.Unlock()
	return slices.Clone(e.clients.byAddr[addr])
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
	c.LeaveCensus()
	e := w.engine
	e.forgetStalled(c)
	e.clients.mu.Lock()
	defer e.clients.mu.Unlock()
	delete(e.clients.byID, c.ID)
	if others := slices.DeleteFunc(e.clients.byAddr[c.Addr], func(other *Client) bool { return other == c }); len(others) > 0 {
		e.clients.byAddr[c.Addr] = others
	} else {
		delete(e.clients.byAddr, c.Addr)
	}
}
