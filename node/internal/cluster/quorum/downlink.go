package quorum

import (
	"bufio"
	"errors"
	"fmt"
	"net"
)

// Admit checks the arguments of CLUSTER QUORUMLINK, and returns what is to serve
// the connection. A command may call it.
func (s *Service) Admit(version, primaryID, replicaID string) (serve func(net.Conn), _ error) {
	switch view := s.agent.View(); {
	case version != linkVersion:
		return nil, fmt.Errorf("This node speaks version %s of the quorum link, not %.20s", linkVersion, version)
	case view.Self.ID != primaryID || !view.Self.IsPrimary() || !view.Self.Quorum:
		return nil, errors.New("This node is not that primary, or lacks cluster-durability quorum")
	case view.Node(replicaID) == nil || replicaID == primaryID:
		return nil, fmt.Errorf("Unknown node %.128s", replicaID)
	}
	return func(socket net.Conn) { s.serveReplica(s.newLink(s.ctx, replicaID, false, socket)) }, nil
}

func (s *Service) serveReplica(l *link) {
	s.step(func() {
		if earlier := s.downlinks[l.node]; earlier != nil {
			s.dropLocked(earlier)
		}
		s.downlinks[l.node] = l
	})
	err := l.serve(bufio.NewReaderSize(l.socket, maxMessageBytes))
	s.engine.Log.Debug("a quorum link has closed", "replica", l.node, "cause", err)
	s.step(func() { s.dropLocked(l) })
}

func (s *Service) dropLocked(l *link) {
	if l.hangUp(); s.downlinks[l.node] != l {
		return
	}
	if delete(s.downlinks, l.node); s.machine != nil {
		s.machine.Lose(l.node)
	}
}
