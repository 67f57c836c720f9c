package testproc

import (
	"errors"
	"io"
	"math/rand/v2"
	"net"
	"strconv"
	"syscall"
	"testing"
)

// Client ports and their bus ports occupy two disjoint ranges below Linux's
// ephemeral one, so no outgoing connection takes a port while its server is down.
const (
	firstPort = 12000
	portCount = 10000
	busOffset = 10000

	maxPortAttempts = 1000
)

// Ports is a reserved run of consecutive client ports, with their bus ports.
type Ports struct {
	First int

	// A server uses its client port for TCP only, so a UDP socket there marks
	// it as taken for every process, and the kernel drops the mark on exit.
	marks []io.Closer
}

// Reserve finds count consecutive free ports whose bus ports are free too.
func Reserve(count int) (*Ports, error) {
	for range maxPortAttempts {
		ports := &Ports{First: firstPort + rand.IntN(portCount-count)}
		for len(ports.marks) < count && ports.claimNext() {
		}
		if len(ports.marks) == count {
			return ports, nil
		}
		ports.Release()
	}
	return nil, errors.New("no free port on loopback")
}

// Release lets others reserve the ports.
func (p *Ports) Release() {
	for _, mark := range p.marks {
		_ = mark.Close()
	}
	p.marks = nil
}

func (p *Ports) claimNext() bool {
	port := p.First + len(p.marks)
	mark, err := net.ListenPacket("udp", loopback(port))
	if err != nil {
		return false
	}
	if !canListen(port) || !canListen(port+busOffset) {
		_ = mark.Close()
		return false
	}
	p.marks = append(p.marks, mark)
	return true
}

// canListen only binds. A process that is being started has a copy of the socket
// until it execs, and would keep the port busy if that were listening.
func canListen(port int) bool {
	fd, err := syscall.Socket(syscall.AF_INET, syscall.SOCK_STREAM, 0)
	if err != nil {
		return false
	}
	defer func() { _ = syscall.Close(fd) }() // nothing was sent
	syscall.CloseOnExec(fd)
	return syscall.SetsockoptInt(fd, syscall.SOL_SOCKET, syscall.SO_REUSEADDR, 1) == nil &&
		syscall.Bind(fd, &syscall.SockaddrInet4{Port: port, Addr: [4]byte{127, 0, 0, 1}}) == nil
}

func loopback(port int) string {
	return "127.0.0.1:" + strconv.Itoa(port)
}

// FreePort reserves a port, and that port + 10000, until the test ends.
func FreePort(t testing.TB) int {
	t.Helper()
	return FreePorts(t, 1)
}

// FreePorts is FreePort for count consecutive ports. It returns the first.
func FreePorts(t testing.TB, count int) int {
	t.Helper()
	ports, err := Reserve(count)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(ports.Release)
	return ports.First
}
