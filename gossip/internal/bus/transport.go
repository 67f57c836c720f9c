package bus

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"github.com/hashicorp/memberlist"

	"github.com/slotd/slotd/internal/host"
)

const (
	maxInboundStreams = 64
	receiveBuffer     = 2 << 20 // holds a round of heartbeats from a large cluster
	retryPause        = 50 * time.Millisecond

	udp4Overhead, udp6Overhead = 28, 48
)

// transport is memberlist's sockets. Its stock one takes 64 kB for every
// packet, sends only from the first address, cannot bind both IP families,
// guesses an address to advertise, and accepts any number of streams.
type transport struct {
	host      *host.Host
	sockets   []socket
	packets   chan *memberlist.Packet
	streams   chan net.Conn
	inbound   atomic.Int32
	bytesSent atomic.Uint64

	closed  context.Context
	close   context.CancelFunc
	readers sync.WaitGroup
}

type socket struct {
	addr netip.Addr
	udp  host.PacketConn
	tcp  net.Listener
}

func listen(on *host.Host, addrs []netip.Addr, port uint16) (*transport, error) {
	t := &transport{host: on, packets: make(chan *memberlist.Packet), streams: make(chan net.Conn)}
	t.closed, t.close = context.WithCancel(context.Background())
	for _, addr := range addrs {
		s, err := t.openSocket(netip.AddrPortFrom(addr, port))
		if err != nil {
			return nil, errors.Join(fmt.Errorf("cluster bus: %w", err), t.Shutdown())
		}
		t.sockets = append(t.sockets, s)
	}
	return t, nil
}

func (t *transport) openSocket(at netip.AddrPort) (s socket, err error) {
	if t.host.HasNetwork() {
		return openHostedSocket(t.host.Network, at)
	}
	family := "6"
	if s.addr = at.Addr(); s.addr.Is4() {
		family = "4"
	}
	if s.tcp, err = net.ListenTCP("tcp"+family, net.TCPAddrFromAddrPort(at)); err != nil {
		return s, err
	}
	udp, err := net.ListenUDP("udp"+family, net.UDPAddrFromAddrPort(at))
	if err != nil {
		return s, errors.Join(err, s.tcp.Close())
	}
	_ = udp.SetReadBuffer(receiveBuffer) // a smaller one only loses more in a burst
	s.udp = udp
	return s, nil
}

func openHostedSocket(network host.Network, at netip.AddrPort) (s socket, err error) {
	s.addr = at.Addr()
	if s.tcp, err = network.Listen(at.Port()); err != nil {
		return s, err
	}
	if s.udp, err = network.ListenPacket(at.Port()); err != nil {
		return s, errors.Join(err, s.tcp.Close())
	}
	return s, nil
}

func (t *transport) serve() {
	for _, s := range t.sockets {
		t.readers.Go(func() { t.readPackets(s.udp) })
		t.readers.Go(func() { t.acceptStreams(s.tcp) })
	}
}

func (t *transport) readPackets(conn host.PacketConn) {
	buf := make([]byte, 2*maxPacket) // a longer packet is cut, and fails its checksum
	for t.closed.Err() == nil {
		n, from, err := conn.ReadFromUDP(buf)
		if err != nil {
			t.backOff()
			continue
		}
		select {
		case t.packets <- &memberlist.Packet{Buf: bytes.Clone(buf[:n]), From: from, Timestamp: time.Now()}:
		case <-t.closed.Done():
		}
	}
}

func (t *transport) acceptStreams(listener net.Listener) {
	for t.closed.Err() == nil {
		conn, err := listener.Accept()
		if err != nil {
			t.backOff()
			continue
		}
		s := t.track(conn, func() { t.inbound.Add(-1) })
		if t.inbound.Add(1) > maxInboundStreams {
			_ = s.Close()
			continue
		}
		select {
		case t.streams <- s:
		case <-t.closed.Done():
		}
	}
}

// backOff waits out an error such as a lack of descriptors.
func (t *transport) backOff() {
	select {
	case <-time.After(retryPause):
	case <-t.closed.Done():
	}
}

// socketFor returns the socket that best reaches ip, or nil if none can.
func (t *transport) socketFor(ip netip.Addr) (best *socket) {
	for i := range t.sockets {
		s := &t.sockets[i]
		switch {
		case s.addr.Is4() != ip.Is4():
		case s.addr.IsUnspecified() || s.addr.IsLoopback() == ip.IsLoopback():
			return s
		case best == nil:
			best = s
		}
	}
	return best
}

func (t *transport) route(addr string) (*socket, netip.AddrPort, error) {
	to, err := netip.ParseAddrPort(addr)
	if err != nil {
		return nil, to, err
	}
	if s := t.socketFor(to.Addr()); s != nil {
		return s, to, nil
	}
	return nil, to, fmt.Errorf("no bound address can reach %s", addr)
}

func (t *transport) WriteTo(data []byte, addr string) (time.Time, error) {
	s, to, err := t.route(addr)
	if err != nil {
		return time.Time{}, err
	}
	overhead := udp6Overhead
	if s.addr.Is4() {
		overhead = udp4Overhead
	}
	t.bytesSent.Add(uint64(len(data) + overhead))
	_, err = s.udp.WriteToUDPAddrPort(data, to)
	return time.Now(), err
}

func (t *transport) DialTimeout(addr string, timeout time.Duration) (net.Conn, error) {
	s, _, err := t.route(addr)
	if err != nil {
		return nil, err
	}
	conn, err := t.dial(s.addr, addr, timeout)
	if err != nil {
		return nil, err
	}
	_ = conn.SetDeadline(time.Now().Add(timeout)) // memberlist sets none for a message
	return t.track(conn, func() {}), nil
}

func (t *transport) dial(from netip.Addr, addr string, timeout time.Duration) (net.Conn, error) {
	ctx, cancel := context.WithTimeout(t.closed, timeout)
	defer cancel()
	if t.host.HasNetwork() {
		return t.host.Network.Dial(ctx, addr)
	}
	var dialer net.Dialer
	if !from.IsUnspecified() {
		dialer.LocalAddr = net.TCPAddrFromAddrPort(netip.AddrPortFrom(from, 0))
	}
	return dialer.DialContext(ctx, "tcp", addr)
}

func (t *transport) WriteToAddress(data []byte, to memberlist.Address) (time.Time, error) {
	return t.WriteTo(data, to.Addr)
}

func (t *transport) DialAddressTimeout(to memberlist.Address, timeout time.Duration) (net.Conn, error) {
	return t.DialTimeout(to.Addr, timeout)
}

// FinalAdvertiseAddr gives a placeholder: addresses travel in records.
func (t *transport) FinalAdvertiseAddr(string, int) (net.IP, int, error) {
	return net.IPv4(127, 0, 0, 1), 1, nil
}

func (t *transport) PacketCh() <-chan *memberlist.Packet { return t.packets }
func (t *transport) StreamCh() <-chan net.Conn           { return t.streams }

func (t *transport) Shutdown() (err error) {
	t.close()
	for _, s := range t.sockets {
		err = errors.Join(err, s.udp.Close(), s.tcp.Close())
	}
	t.readers.Wait()
	return err
}
