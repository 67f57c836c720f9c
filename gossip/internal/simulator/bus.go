package simulator

import (
	"fmt"

	"github.com/slotd/slotd/gossip/internal/protocol"
	"github.com/slotd/slotd/gossip/internal/wire"
)

// transmit plays the bus.
func (s *server) transmit(out *protocol.Output) {
	c := s.cluster
	for _, p := range out.Packets {
		s.send(c.byAddr[p.To.Addr()], p.Data, nil)
	}
	for _, with := range out.Exchanges {
		if other := c.byAddr[with.Addr()]; other != nil && !c.noRepair && c.network.Connects(s.Process, other.Process) {
			s.send(other, s.machine.FullState(), func() { other.send(s, other.machine.FullState(), nil) })
		}
	}
	for _, probe := range out.Probes {
		s.After(c.network.Delay(), func() {
			if s.isRefusedBy(c.byAddr[probe.To.Addr()]) {
				s.After(c.network.Delay(), func() {
					s.machine.Refused(s.Now(), probe)
					s.flush()
				})
			}
		})
	}
}

// send delivers data to a server, if there is one, and runs first before that.
func (s *server) send(to *server, data []byte, first func()) {
	c := s.cluster
	s.bytesSent += len(data) + packetOverhead
	msg, err := wire.Decode(data)
	if err != nil {
		c.must(fmt.Errorf("%s sent a malformed message: %w", s.name, err))
		return
	}
	if c.must(c.audit.checkMessage(s, msg)); to == nil || c.noRepair && msg.Kind == wire.StateRequest {
		return
	}
	addressed := to.settings.Address.IP
	c.network.Send(s.Process, to.Process, func() {
		if to.settings.Address.IP != addressed {
			return // it has moved meanwhile
		}
		if first != nil {
			first()
		}
		to.machine.Step(to.Now(), msg)
		to.flush()
	})
}

func (s *server) isRefusedBy(other *server) bool {
	if other == nil {
		return false // no host has that address
	}
	if !s.cluster.network.Connects(s.Process, other.Process) {
		return s.cluster.defects.FalseRefusals
	}
	return !other.Running()
}
