package memnet

import (
	"bytes"
	"net"
	"net/netip"
	"sync"
	"time"

	"github.com/slotd/slotd/internal/host"
)

// mailbox is a socket for datagrams.
type mailbox struct {
	endpoint *Endpoint
	port     uint16
	changed  sync.Cond
	arrived  []packet
	closed   bool
}

type packet struct {
	from netip.AddrPort
	data []byte
}

// ListenPacket implements host.Network.
func (e *Endpoint) ListenPacket(port uint16) (host.PacketConn, error) {
	e.network.mu.Lock()
	defer e.network.mu.Unlock()
	if err := e.bindLocked(e.mailboxes[port] != nil); err != nil {
		return nil, err
	}
	m := &mailbox{endpoint: e, port: port}
	m.changed.L = &e.network.mu
	e.mailboxes[port] = m
	return m, nil
}

func (m *mailbox) ReadFromUDP(buf []byte) (int, *net.UDPAddr, error) {
	m.changed.L.Lock()
	defer m.changed.L.Unlock()
	for len(m.arrived) == 0 {
		if m.closed {
			return 0, nil, net.ErrClosed
		}
		m.changed.Wait()
	}
	p := m.arrived[0]
	m.arrived = m.arrived[1:]
	return copy(buf, p.data), net.UDPAddrFromAddrPort(p.from), nil
}

func (m *mailbox) WriteToUDPAddrPort(data []byte, to netip.AddrPort) (int, error) {
	n, from := m.endpoint.network, m.endpoint.addr
	n.mu.Lock()
	defer n.mu.Unlock()
	if m.closed {
		return 0, net.ErrClosed
	}
	r := n.routeLocked(from, to.Addr())
	if r.cut || r.packets.Float64() < n.weather.PacketLoss {
		return len(data), nil
	}
	p := packet{netip.AddrPortFrom(from, m.port), bytes.Clone(data)}
	time.AfterFunc(n.delay(r.packets), func() {
		n.mu.Lock()
		defer n.mu.Unlock()
		if !n.answersLocked(from, to.Addr()) {
			return
		}
		if target := n.latest[to.Addr()].mailboxes[to.Port()]; target != nil {
			target.arrived = append(target.arrived, p)
			target.changed.Signal()
		}
	})
	return len(data), nil
}

func (m *mailbox) Close() error {
	m.changed.L.Lock()
	defer m.changed.L.Unlock()
	m.closeLocked()
	return nil
}

func (m *mailbox) closeLocked() {
	if !m.closed {
		m.closed, m.arrived = true, nil
		delete(m.endpoint.mailboxes, m.port)
		m.changed.Broadcast()
	}
}
