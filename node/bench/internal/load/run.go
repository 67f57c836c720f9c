//go:build linux

package load

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"time"

	"golang.org/x/sys/unix"
)

const (
	maxSilence = time.Minute
	maxSamples = 1 << 24 // latencies kept for the percentiles; Slowest sees them all
	readBytes  = 256 << 10

	ping, pong = "*1\r\n$4\r\nPING\r\n", "+PONG\r\n"
	// The count in waitReply is the least that will do.
	wait, waitReply = "*3\r\n$4\r\nWAIT\r\n$1\r\n1\r\n$1\r\n0\r\n", ":1\r\n"
)

// Options say how hard to drive a server.
type Options struct {
	Addr        string // an IPv4 address and a port
	Connections int
	Pipeline    int // the requests that a connection sends before it waits for their replies
	Seed        uint64
	Wait        bool // each batch ends with WAIT 1, which is not counted as a request
	// PerSecond, unless zero, sends requests at that rate whatever the replies do.
	// A batch's latency then runs from when it was due, so a stall counts for
	// every batch that it holds up.
	PerSecond float64
}

// Result describes a run. A latency is that of a batch, from its first byte
// sent to its last byte received.
type Result struct {
	Requests      uint64
	Elapsed       time.Duration
	P999, Slowest time.Duration
}

// PerSecond returns the rate of requests.
func (r Result) PerSecond() float64 {
	return float64(r.Requests) / r.Elapsed.Seconds()
}

type connection struct {
	fd                int
	requests, replies batch
	unsent, awaited   []byte // what remains of the batch in flight
	sentAt            time.Duration
	watchingWrites    bool
}

type generator struct {
	Options
	workload Workload
	random   *rand.Rand
	epoll    int
	conns    []connection
	input    []byte

	start     time.Time
	greeted   bool
	stopping  bool
	inFlight  int
	idle      []int // the connections that wait for a batch to be due, at a fixed rate
	result    Result
	latencies []time.Duration
}

// Run sends the workload until it is complete or ctx ends, and then waits for
// the replies still due. A reply other than the expected one is an error.
func Run(ctx context.Context, w Workload, opts Options) (Result, error) {
	epoll, err := unix.EpollCreate1(unix.EPOLL_CLOEXEC)
	if err != nil {
		return Result{}, err
	}
	g := &generator{
		Options: opts, workload: w, epoll: epoll,
		random: rand.New(rand.NewPCG(opts.Seed, 0)), input: make([]byte, readBytes),
	}
	defer g.close()
	for range opts.Connections {
		if err := g.connect(); err != nil {
			return Result{}, fmt.Errorf("connecting to %s: %w", opts.Addr, err)
		}
	}
	if err := g.loop(ctx); err != nil {
		return Result{}, fmt.Errorf("%s on %s: %w", w.Command[0], opts.Addr, err)
	}
	if slices.Sort(g.latencies); len(g.latencies) > 0 {
		g.result.P999 = g.latencies[len(g.latencies)*999/1000]
	}
	return g.result, nil
}

func (g *generator) close() {
	for _, c := range g.conns {
		_ = unix.Close(c.fd)
	}
	_ = unix.Close(g.epoll)
}

func (g *generator) connect() error {
	addr, err := netip.ParseAddrPort(g.Addr)
	if err != nil {
		return err
	}
	fd, err := unix.Socket(unix.AF_INET, unix.SOCK_STREAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return err
	}
	event := unix.EpollEvent{Events: unix.EPOLLIN, Fd: int32(len(g.conns))}
	g.conns = append(g.conns, connection{
		fd:       fd,
		requests: newBatch(g.workload.Request(), g.Pipeline, len(wait)),
		replies:  newBatch(g.workload.Reply, g.Pipeline, len(waitReply)),
	})
	if err := unix.Connect(fd, &unix.SockaddrInet4{Addr: addr.Addr().As4(), Port: int(addr.Port())}); err != nil {
		return err
	}
	return errors.Join(
		unix.SetsockoptInt(fd, unix.IPPROTO_TCP, unix.TCP_NODELAY, 1),
		unix.SetNonblock(fd, true),
		unix.EpollCtl(g.epoll, unix.EPOLL_CTL_ADD, fd, &event),
	)
}

// loop sends one untimed PING on each connection first, so that no latency
// includes the time that the server takes to accept it.
func (g *generator) loop(ctx context.Context) error {
	for _, send := range []func(i int) error{g.sendPing, g.release} {
		g.start = time.Now()
		for i := range g.conns {
			if err := send(i); err != nil {
				return err
			}
		}
		if err := g.drain(ctx); err != nil {
			return err
		}
		g.greeted = true
	}
	g.result.Elapsed = time.Since(g.start)
	return nil
}

// drain serves the connections until none awaits a reply.
func (g *generator) drain(ctx context.Context) error {
	events := make([]unix.EpollEvent, len(g.conns))
	for g.inFlight > 0 || len(g.idle) > 0 {
		timeout, err := g.sendDue()
		if err != nil {
			return err
		}
		ready, err := unix.EpollWait(g.epoll, events, int(timeout.Milliseconds()))
		switch {
		case errors.Is(err, unix.EINTR):
			continue
		case err != nil:
			return err
		case ready == 0 && timeout > 0:
			return fmt.Errorf("no reply for %s", maxSilence)
		}
		g.stopping = ctx.Err() != nil
		for _, event := range events[:ready] {
			if event.Events&unix.EPOLLOUT != 0 {
				err = g.write(int(event.Fd))
			} else {
				err = g.read(int(event.Fd))
			}
			if err != nil {
				return err
			}
		}
	}
	return nil
}

func (g *generator) sendPing(i int) error {
	g.conns[i].unsent, g.conns[i].awaited = []byte(ping), []byte(pong)
	g.inFlight++
	return g.write(i)
}

// release lets a connection send its next batch.
func (g *generator) release(i int) error {
	if g.PerSecond == 0 {
		return g.sendBatch(i, time.Since(g.start))
	}
	g.idle = append(g.idle, i)
	return nil
}

// sendDue returns how long the generator may sleep. It spins while a batch may
// fall due, as epoll cannot wait for less than a millisecond.
func (g *generator) sendDue() (timeout time.Duration, err error) {
	for len(g.idle) > 0 && err == nil {
		due := time.Duration(float64(g.result.Requests) / g.PerSecond * float64(time.Second))
		if due > time.Since(g.start) && !g.stopping {
			return 0, nil
		}
		i := g.idle[0]
		g.idle = g.idle[1:]
		err = g.sendBatch(i, due)
	}
	if g.inFlight == 0 {
		return 0, err
	}
	return maxSilence, err
}

func (g *generator) sendBatch(i int, due time.Duration) error {
	count := g.Pipeline
	if g.workload.Fill {
		count = int(min(uint64(count), g.workload.Keys-g.result.Requests))
	}
	if g.stopping || count == 0 {
		return nil
	}
	c := &g.conns[i]
	var digits [len(Number)]byte
	for message := range count {
		if g.workload.Fill {
			formatNumber(&digits, g.result.Requests+uint64(message))
		} else {
			formatNumber(&digits, g.random.Uint64N(g.workload.Keys))
		}
		c.requests.setNumber(message, &digits)
		c.replies.setNumber(message, &digits)
	}
	c.unsent = c.requests.bytes[:count*c.requests.stride]
	c.awaited = c.replies.bytes[:count*c.replies.stride]
	if g.Wait {
		c.unsent, c.awaited = append(c.unsent, wait...), append(c.awaited, waitReply...)
	}
	c.sentAt = due
	g.result.Requests += uint64(count)
	g.inFlight++
	return g.write(i)
}

func (g *generator) write(i int) error {
	c := &g.conns[i]
	n, err := unix.Write(c.fd, c.unsent)
	if err != nil && !errors.Is(err, unix.EAGAIN) {
		return err
	}
	c.unsent = c.unsent[max(n, 0):]
	if blocked := len(c.unsent) > 0; blocked != c.watchingWrites {
		c.watchingWrites = blocked
		event := unix.EpollEvent{Events: unix.EPOLLIN, Fd: int32(i)}
		if blocked {
			event.Events |= unix.EPOLLOUT
		}
		return unix.EpollCtl(g.epoll, unix.EPOLL_CTL_MOD, c.fd, &event)
	}
	return nil
}

func (g *generator) read(i int) error {
	c := &g.conns[i]
	n, err := unix.Read(c.fd, g.input)
	if at := len(c.awaited) - len("1\r\n"); g.Wait && g.greeted && 0 <= at && at < n && '1' < g.input[at] && g.input[at] <= '9' {
		g.input[at] = '1'
	}
	switch {
	case err != nil:
		return err
	case n == 0:
		return errors.New("the server closed the connection")
	case !bytes.HasPrefix(c.awaited, g.input[:n]):
		return mismatch(g.input[:n], c.awaited)
	}
	if c.awaited = c.awaited[n:]; len(c.awaited) > 0 {
		return nil
	}
	if g.inFlight--; !g.greeted {
		return nil
	}
	latency := time.Since(g.start) - c.sentAt
	g.result.Slowest = max(g.result.Slowest, latency)
	if len(g.latencies) < maxSamples {
		g.latencies = append(g.latencies, latency)
	}
	return g.release(i)
}

// mismatch quotes both sides from the start of the line on which they part.
func mismatch(got, want []byte) error {
	same := 0
	for same < len(want) && got[same] == want[same] {
		same++
	}
	line := bytes.LastIndexByte(got[:same], '\n') + 1
	return fmt.Errorf("got %.100q, want %.100q", got[line:], want[line:])
}
