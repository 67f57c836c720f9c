// Package bus carries the protocol's messages over memberlist: small ones as
// UDP packets, large ones on TCP streams, and full states by push/pull.
// memberlist encrypts and authenticates all three with its keyring.
//
// memberlist's own member list and probes stay off. It hides suspicion, answers
// probes for a hung server, cannot forget a node and must know its own address
// from the start, so who is a member and who is down is left to the protocol.
package bus

import (
	"bytes"
	"errors"
	"log"
	"log/slog"
	"net/netip"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/hashicorp/memberlist"

	"github.com/slotd/slotd/internal/host"
)

const (
	label = "slotd"
	// maxPacket keeps a datagram within the MTU of tunnelled networks.
	maxPacket = 1200
	// maxQueued limits the packets that await the Handler.
	maxQueued = 4096
	// maxDials limits the streams, and separately the probes, under way. The
	// protocol repeats what is dropped.
	maxDials      = 256
	streamTimeout = 5 * time.Second
)

// Handler is the bus's user. Its methods are called concurrently.
type Handler interface {
	// Receive gets a message, or the other side's state in an exchange. It
	// must not keep data.
	Receive(data []byte)
	// State returns this side's state for an exchange, or nil for none.
	State() []byte
	// Garbage reports input that was not a message at all.
	Garbage()
}

// Bus is a node's end of the cluster bus. Sending never blocks and never
// fails: a message that cannot be sent is a lost message.
type Bus struct {
	transport       *transport
	list            *memberlist.Memberlist
	keys            keyring
	streams, probes chan struct{} // semaphores
	dials           sync.WaitGroup
}

// Listen opens port, for UDP and TCP, on each address. Nothing is read until
// Serve.
func Listen(on *host.Host, addrs []netip.Addr, port uint16) (*Bus, error) {
	t, err := listen(on, addrs, port)
	if err != nil {
		return nil, err
	}
	return &Bus{transport: t, streams: make(chan struct{}, maxDials), probes: make(chan struct{}, maxDials)}, nil
}

// Serve starts passing what arrives to handler. It must precede all sending.
func (b *Bus) Serve(handler Handler, secrets Secrets, logger *slog.Logger) (err error) {
	if err := b.SetSecrets(secrets); err != nil {
		return err
	}
	hooks := &delegate{handler: handler, logger: logger}
	config := memberlist.DefaultLANConfig()
	config.Name, config.Label = label, label
	config.Transport, config.Delegate, config.Alive = b.transport, hooks, hooks
	config.Logger = log.New(hooks, "", 0)
	config.ProbeInterval, config.GossipInterval, config.PushPullInterval = 0, 0, 0
	config.Keyring = &b.keys.ring
	config.EnableCompression = false
	config.HandoffQueueDepth = maxQueued
	config.TCPTimeout = streamTimeout
	if b.list, err = memberlist.Create(config); err == nil {
		b.transport.serve()
	}
	return err
}

// Send sends a message.
func (b *Bus) Send(to netip.AddrPort, data []byte) {
	if len(data) <= maxPacket {
		_ = b.list.SendToAddress(memberlist.Address{Addr: to.String()}, data)
		return
	}
	b.dial(b.streams, func() { _ = b.stream(to, data) })
}

// Exchange swaps states with another node.
func (b *Bus) Exchange(with netip.AddrPort) {
	b.dial(b.streams, func() { _, _ = b.list.Join([]string{with.String()}) })
}

// Probe connects to another node, and calls refused if its host says that
// nothing listens there.
func (b *Bus) Probe(to netip.AddrPort, refused func()) {
	b.dial(b.probes, func() {
		if errors.Is(b.stream(to, nil), syscall.ECONNREFUSED) {
			refused()
		}
	})
}

func (b *Bus) stream(to netip.AddrPort, data []byte) error {
	return b.list.SendReliable(&memberlist.Node{Addr: to.Addr().AsSlice(), Port: to.Port()}, data)
}

func (b *Bus) dial(semaphore chan struct{}, work func()) {
	select {
	case semaphore <- struct{}{}:
		b.dials.Go(func() {
			defer func() { <-semaphore }()
			work()
		})
	default:
	}
}

// BytesSent returns the traffic so far, counting IP and UDP headers.
func (b *Bus) BytesSent() uint64 { return b.transport.bytesSent.Load() }

// Close closes the ports and ends the streams. Nothing may be sent during or
// after it.
func (b *Bus) Close() (err error) {
	if b.list == nil {
		return b.transport.Shutdown()
	}
	err = b.list.Shutdown()
	b.dials.Wait()
	return err
}

// delegate adapts a Handler to memberlist's hooks.
type delegate struct {
	handler Handler
	logger  *slog.Logger
	// warnedAt is when a wrong secret was last reported, or nil.
	warnedAt atomic.Pointer[time.Time]
}

func (d *delegate) NotifyMsg(data []byte)                { d.handler.Receive(data) }
func (d *delegate) MergeRemoteState(data []byte, _ bool) { d.handler.Receive(data) }
func (d *delegate) LocalState(bool) []byte               { return d.handler.State() }
func (d *delegate) NodeMeta(int) []byte                  { return nil }
func (d *delegate) GetBroadcasts(_, _ int) [][]byte      { return nil }

// NotifyAlive keeps memberlist's own list at the one entry that it must have.
func (d *delegate) NotifyAlive(n *memberlist.Node) error {
	if n.Name != label {
		return errors.New("membership is not kept here")
	}
	return nil
}

// Write takes memberlist's log, the only place where it reports bad input. Such
// lines name their source.
func (d *delegate) Write(line []byte) (int, error) {
	if !bytes.HasPrefix(line, []byte("[DEBUG]")) && bytes.Contains(line, []byte(" from=")) {
		d.handler.Garbage()
		d.reportWrongSecret(line)
	}
	d.logger.Debug("cluster bus", "detail", string(bytes.TrimSpace(line)))
	return len(line), nil
}
