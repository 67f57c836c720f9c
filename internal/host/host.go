// Package host describes a machine other than the real one, so that a test can
// run whole nodes on a network and disks of its own.
package host

import (
	"context"
	"net"
	"net/netip"
)

// Host stands in for the operating system. A nil *Host is the real one.
type Host struct {
	// Network is nil for the real one.
	Network Network
	Files   Files
	Clock   *Clock
}

// HasNetwork reports whether the real network is replaced.
func (h *Host) HasNetwork() bool { return h != nil && h.Network != nil }

// Network is one process's access to a network, at an address that never changes.
type Network interface {
	// Listen accepts streams on a port. Addresses are of type *net.TCPAddr.
	Listen(port uint16) (net.Listener, error)
	ListenPacket(port uint16) (PacketConn, error)
	// Dial fails with syscall.ECONNREFUSED if the other machine says that nothing listens.
	Dial(ctx context.Context, addr string) (net.Conn, error)
}

// PacketConn is the part of *net.UDPConn that the cluster bus uses.
type PacketConn interface {
	ReadFromUDP(buf []byte) (int, *net.UDPAddr, error)
	WriteToUDPAddrPort(data []byte, to netip.AddrPort) (int, error)
	Close() error
}

// Files keeps small files that are read and written whole, for one process at a time.
type Files interface {
	// Read fails with fs.ErrNotExist if there is no such file.
	Read(path string) ([]byte, error)
	// Replace is atomic and durable.
	Replace(path string, content []byte) error
}
