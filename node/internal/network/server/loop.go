package server

import (
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"os"
	"runtime"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/panjf2000/gnet/v2"

	"github.com/slotd/slotd/node/internal/network/connection"
)

const maxUnyielding = 8 * time.Millisecond

// loop is one gnet event loop. Unless a comment says otherwise, its methods
// and those of its connections run on it.
type loop struct {
	gnet.BuiltinEventEngine
	server *Server
	worker connection.Worker
	gnet   *gnet.Client

	conns         map[*conn]struct{}
	burst         burst
	yielded       time.Time
	spareInput    []byte       // lent to whichever connection next has input left over
	plain, sealed []byte       // what a cipher has just decrypted and encrypted
	load          atomic.Int64 // its connections, with those on their way
	// edges counts the starts and ends of events, so it is odd during one.
	edges atomic.Uint64

	// Other goroutines wake connections by writing to the waker, a socket
	// that the loop reads like any other. gnet's task queue would let a busy
	// connection that wakes itself starve the rest.
	mu        sync.Mutex
	waker     *os.File
	signalled bool
	woken     []*conn
	serving   []*conn // the loop's own: the last batch of woken
}

func startLoop(s *Server, worker connection.Worker) (*loop, error) {
	l := &loop{server: s, worker: worker, conns: map[*conn]struct{}{}}
	l.burst.loop = l
	var err error
	if l.gnet, err = gnet.NewClient(l, gnet.WithLogger(gnetLogger{})); err != nil {
		return nil, err
	}
	if err := l.gnet.Start(); err != nil {
		return nil, err
	}
	if err := l.openWaker(); err != nil {
		return nil, errors.Join(err, l.gnet.Stop())
	}
	return l, nil
}

func (l *loop) openWaker() error {
	syscall.ForkLock.RLock()
	pair, err := syscall.Socketpair(syscall.AF_UNIX, syscall.SOCK_STREAM, 0)
	if err == nil {
		syscall.CloseOnExec(pair[0])
		syscall.CloseOnExec(pair[1])
	}
	syscall.ForkLock.RUnlock()
	if err != nil {
		return err
	}
	l.waker = os.NewFile(uintptr(pair[0]), "waker")
	readEnd, err := socketFrom(pair[1])
	if err == nil {
		_, err = l.gnet.Enroll(readEnd)
	}
	return err
}

// socketFrom takes over a descriptor. It refuses one that its peer has reset, whose
// RemoteAddr would be nil.
func socketFrom(fd int) (net.Conn, error) {
	file := os.NewFile(uintptr(fd), "socket")
	defer file.Close()
	socket, err := net.FileConn(file)
	if err == nil && socket.RemoteAddr() == nil {
		return nil, errors.Join(syscall.ECONNRESET, socket.Close())
	}
	return socket, err
}

// stop runs on another goroutine, and waits for the loop to end.
func (l *loop) stop() {
	if err := l.gnet.Stop(); err != nil {
		l.server.options.Log.Error("an event loop failed", "error", err)
	}
	for c := range l.conns {
		c.close()
	}
	_ = l.waker.Close() // nothing in it matters
	l.worker.Close()
}

// enroll runs on another goroutine, and waits for the loop to take the socket.
func (l *loop) enroll(socket net.Conn, c *conn) {
	if _, err := l.gnet.EnrollContext(socket, c); err != nil {
		l.server.options.Log.Warn("cannot take a connection", "error", err)
		l.forget()
	}
}

func (l *loop) forget() {
	l.load.Add(-1)
	l.server.clients.Add(-1)
}

// wake has the loop serve c. Any goroutine may call it.
func (l *loop) wake(c *conn) {
	l.mu.Lock()
	l.woken = append(l.woken, c)
	signal := !l.signalled
	l.signalled = true
	l.mu.Unlock()
	if signal {
		_, _ = l.waker.Write([]byte{0}) // fails only once the loop has stopped
	}
}

func (l *loop) serveWoken() {
	l.mu.Lock()
	l.woken, l.serving, l.signalled = l.serving[:0], l.woken, false
	l.mu.Unlock()
	for _, c := range l.serving {
		c.woken.Store(false)
		c.serve(nil)
	}
	clear(l.serving)
}

// OnOpen implements gnet.EventHandler.
func (l *loop) OnOpen(socket gnet.Conn) ([]byte, gnet.Action) {
	if c, ok := socket.Context().(*conn); ok {
		c.open(socket)
	}
	return nil, gnet.None
}

// OnTraffic implements gnet.EventHandler.
func (l *loop) OnTraffic(socket gnet.Conn) gnet.Action {
	l.edges.Add(1)
	defer l.edges.Add(1)
	// Taking every byte keeps gnet from buffering, so this is its read buffer itself.
	fresh, _ := socket.Next(-1)
	if c, ok := socket.Context().(*conn); ok {
		l.burst.receive(c, fresh)
	} else {
		l.burst.flush()
		l.serveWoken()
	}
	if len(l.burst.conns) == 0 {
		l.yieldInTime()
	}
	return gnet.None
}

// yieldInTime keeps the runtime from preempting a busy loop, as it would after
// 10 ms. That often finds the loop in a system call, upon which the runtime's
// monitor wakes every 20 µs for a while, at several percent of a core.
func (l *loop) yieldInTime() {
	if time.Since(l.yielded) > maxUnyielding {
		runtime.Gosched()
		l.yielded = time.Now()
	}
}

// OnClose implements gnet.EventHandler.
func (l *loop) OnClose(socket gnet.Conn, err error) gnet.Action {
	if c, ok := socket.Context().(*conn); ok && c.socket != nil {
		l.edges.Add(1)
		defer l.edges.Add(1)
		if l.burst.flush(); c.socket != nil {
			c.socketClosing(errors.Is(err, io.EOF))
		}
	}
	return gnet.None
}

// gnetLogger passes on gnet's errors. gnet has one logger for the whole
// process, so this cannot be a node's own.
type gnetLogger struct{}

func (gnetLogger) Debugf(string, ...any) {}
func (gnetLogger) Infof(string, ...any)  {}
func (gnetLogger) Warnf(string, ...any)  {}

func (gnetLogger) Errorf(format string, args ...any) {
	slog.Error("event loop: " + fmt.Sprintf(format, args...))
}

func (gnetLogger) Fatalf(format string, args ...any) { panic(fmt.Sprintf(format, args...)) }
