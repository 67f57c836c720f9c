package transport

import (
	"net"
	"slices"
	"sync"

	"github.com/slotd/slotd/internal/certs"
)

// sockets are those that a node has dialled and, as of its last dial, not closed.
type sockets struct {
	mu   sync.Mutex
	open []*net.TCPConn
}

// CloseStranded closes the links whose own address this machine has lost. The
// kernel keeps them, and no reset can reach them, so they would look healthy
// until they time out.
func (n *Network) CloseStranded() {
	held, err := net.InterfaceAddrs()
	if err != nil {
		n.log.Warn("cannot list this machine's addresses", "error", err)
		return
	}
	if closed := n.dialled.closeUnless(func(ip net.IP) bool { return isAmong(held, ip) }); closed > 0 {
		n.log.Info("closed the links from an address that this machine has lost", "links", closed)
	}
}

func isAmong(held []net.Addr, ip net.IP) bool {
	return ip.IsLoopback() || slices.ContainsFunc(held, func(addr net.Addr) bool {
		network, ok := addr.(*net.IPNet)
		return ok && network.IP.Equal(ip)
	})
}

// add takes a connection from certs.Dial.
func (s *sockets) add(conn net.Conn) {
	if session, ok := conn.(certs.Abrupt); ok {
		conn = session.NetConn().(*certs.Carrier).Conn
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.open = append(slices.DeleteFunc(s.open, isClosed), conn.(*net.TCPConn))
}

func (s *sockets) closeUnless(keep func(local net.IP) bool) (closed int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, socket := range s.open {
		if !keep(socket.LocalAddr().(*net.TCPAddr).IP) && socket.Close() == nil {
			closed++
		}
	}
	return closed
}

func isClosed(socket *net.TCPConn) bool {
	raw, err := socket.SyscallConn()
	return err != nil || raw.Control(func(uintptr) {}) != nil
}
