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
	c.share(msg.Records)
	addressed := to.settings.Address.IP
	c.network.Send(s.Process, to.Process, func() {
		if to.settings.Address.IP != addressed {
			return // it has moved meanwhile
		}
		if first != nil {
			first()
		}
		to.receive(msg)
	})
}

// receive does as the agent's loop does: what arrives while nodes.conf is being written is taken in as one batch.
func (s *server) receive(msg *wire.Message) {
	if s.inbox = append(s.inbox, msg); s.Now() >= s.busyUntil {
		s.drainInbox()
	} else if len(s.inbox) == 1 {
		s.After(s.busyUntil-s.Now(), s.drainInbox)
	}
}

func (s *server) drainInbox() {
	if len(s.inbox) == 0 {
		return
	}
	s.machine.StepAll(s.Now(), s.inbox)
	if clear(s.inbox); cap(s.inbox) > 16 {
		s.inbox = nil
	}
	s.inbox = s.inbox[:0]
	s.flush()
}

// share replaces records with equal ones that have been sent before, so that a large cluster keeps one of each.
func (c *Cluster) share(records []*wire.Record) {
	for i, r := range records {
		key := recordKey{r.ID, r.Version, r.Extended}
		if first := c.records[key]; first == nil {
			c.records[key] = r
		} else if len(c.servers) > maxMeeting {
			records[i] = first
		}
	}
}

type recordKey struct {
	id       wire.ID
	version  uint64
	extended bool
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
