package server

import (
	"net"

	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/network/connection"
)

// Worker is given a connection's input, and says what to send. The methods are
// those of engine.Worker, and one goroutine at a time calls them.
type Worker interface {
	Serve(c *engine.Client, input []byte) (consumed int, output []byte, status connection.Status)
	Disconnect(c *engine.Client)
	Close()
}

// Workers makes the workers that serve clients.
type Workers interface {
	// LoopWorker returns the worker of an event loop.
	LoopWorker(loop int) Worker
}

// engineWorkers run requests on the node itself.
type engineWorkers struct{ engine *engine.Engine }

func (e engineWorkers) LoopWorker(loop int) Worker { return e.engine.LoopWorker(loop) }

// Attach has a loop carry a connection that this process dialled, with or
// without TLS. It has a worker of its own, which is first served without input,
// and does not count as a client. Unless Attach fails, the worker's Disconnect
// follows in the end. Attach must not be called on a loop, or once Close has been.
func (s *Server) Attach(socket net.Conn, loop int, worker Worker) error {
	c := &conn{loop: s.loops[loop], worker: worker, origin: originOf(socket), dialled: true}
	socket, c.cipher = adopt(socket)
	_, err := c.loop.gnet.EnrollContext(socket, c)
	return err
}
