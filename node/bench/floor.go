//go:build linux

package main

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"strconv"

	"golang.org/x/sys/unix"

	"github.com/slotd/slotd/internal/rawio"
	"github.com/slotd/slotd/node/bench/internal/load"
)

// floorArg, as the first argument, makes this program the empty server.
const floorArg = "empty-server"

// unpipelined compares both servers with one that does no work: what is left is the kernel's.
func unpipelined(l *lab) ([]row, error) {
	keys := l.scaled(standardKeys)
	set := load.Set(keys, smallValueBytes)
	servers, err := l.startFilled(set)
	if err != nil {
		return nil, err
	}
	empty, err1 := l.prepare(slotdServer, l.serverCore)
	self, err2 := os.Executable()
	if err := errors.Join(err1, err2); err != nil {
		return nil, err
	}
	empty.Command = append(empty.Command[:len(empty.Command)-1], self, floorArg, strconv.Itoa(empty.Port))
	if err := empty.Launch(); err != nil {
		return nil, err
	}
	var rows []row
	for _, w := range []load.Workload{load.Get(keys, smallValueBytes), set} {
		// Each turn is followed at once by the floor's, since the machine's speed drifts.
		type sample struct{ cpu, floor float64 }
		samples, err := inTurns(l.rounds, func(which, round int) (sample, error) {
			own, err1 := l.takeTurn(servers[which], w, 1, round)
			floor, err2 := l.takeTurn(empty, set, 1, round)
			return sample{own.cpuPerRequest(), floor.cpuPerRequest()}, errors.Join(err1, err2)
		})
		if err != nil {
			return nil, err
		}
		name := w.Command[0] + ": "
		rows = append(rows,
			measure(name+"CPU a request", nanoseconds, medians(samples, func(s sample) float64 { return s.cpu })).ratioAtMost(1),
			measure(name+"the empty server's, just after", nanoseconds, medians(samples, func(s sample) float64 { return s.floor })),
			measure(name+"CPU relative to the empty server", times, medians(samples, func(s sample) float64 { return s.cpu / s.floor })).atMost(1.12))
	}
	return rows, nil
}

// serveNothing answers each read with one reply, and makes the fewest system calls that can do so.
func serveNothing(portText string) error {
	port, err1 := strconv.Atoi(portText)
	listener, err2 := unix.Socket(unix.AF_INET, unix.SOCK_STREAM, 0)
	epoll, err3 := unix.EpollCreate1(0)
	watch := func(fd int) error {
		return unix.EpollCtl(epoll, unix.EPOLL_CTL_ADD, fd, &unix.EpollEvent{Events: unix.EPOLLIN, Fd: int32(fd)})
	}
	if err := errors.Join(err1, err2, err3,
		unix.SetsockoptInt(listener, unix.SOL_SOCKET, unix.SO_REUSEADDR, 1), unix.SetsockoptInt(listener, unix.IPPROTO_TCP, unix.TCP_NODELAY, 1),
		unix.Bind(listener, &unix.SockaddrInet4{Addr: [4]byte{127, 0, 0, 1}, Port: port}), unix.Listen(listener, 2*connections), watch(listener),
	); err != nil {
		return fmt.Errorf("cannot listen: %w", err)
	}
	events, input := make([]unix.EpollEvent, 2*connections), make([]byte, 4<<10)
	for {
		ready, _ := unix.EpollWait(epoll, events, -1) // a signal interrupts it
		for _, event := range events[:max(ready, 0)] {
			if fd := int(event.Fd); fd != listener {
				answerNothing(fd, input)
			} else if client, _, err := unix.Accept4(listener, unix.SOCK_NONBLOCK); err != nil || watch(client) != nil {
				return errors.New("cannot accept a client")
			}
		}
	}
}

func answerNothing(fd int, input []byte) {
	n, _ := rawio.Receive(fd, input)
	reply := "+OK\r\n"
	if n > 0 && bytes.HasSuffix(input[:n], []byte("PING\r\n")) {
		reply = "+PONG\r\n"
	}
	if n > 0 {
		n, _ = rawio.Send(fd, append(input[:0], reply...))
	}
	if n <= 0 {
		_ = unix.Close(fd) // the load generator reports a connection that ends too soon
	}
}
