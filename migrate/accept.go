package migrate

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"slices"
	"time"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/internal/syncslots"
)

// lingerTimeout is how long a target that has refused waits for the source to read why.
const lingerTimeout = time.Second

// Accept answers CLUSTER SYNCSLOTS moveID sourceID keys [field value ...]. The caller
// sends reply as a simple string, and then gives the connection to serve, which
// runs the target's side of the move to its end. The caller closes the connection.
func (s *Service) Accept(moveID, sourceID string, keys int64, pairs []string) (reply string, serve func(net.Conn), _ error) {
	version, err := syncslots.ParseVersion(pairs)
	if err != nil {
		return "", nil, err
	}
	if reply = "OK"; version > 1 {
		reply = fmt.Sprint("OK VERSION ", version)
	}
	return reply, func(socket net.Conn) {
		if !s.addRunning() {
			return
		}
		defer s.running.Done()
		defer context.AfterFunc(s.ctx, func() { _ = socket.Close() })()
		j, err := s.admit(moveID, sourceID, keys)
		if err != nil {
			refuse(socket, err)
			return
		}
		(&importer{job: j, socket: socket, version: version}).run()
	}, nil
}

// addRunning makes Close wait for the calling goroutine, unless it is too late.
func (s *Service) addRunning() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.ctx.Err() != nil {
		return false
	}
	s.running.Add(1)
	return true
}

func (s *Service) admit(moveID, sourceID string, keys int64) (*job, error) {
	move, err := s.cluster.Admit(s.ctx, moveID)
	if err != nil {
		return nil, err
	}
	move.SourceID = sourceID
	s.mu.Lock()
	defer s.mu.Unlock()
	if slices.ContainsFunc(s.jobs, func(j *job) bool { return j.move.ID == moveID }) {
		return nil, errors.New("that move has had its link")
	}
	return s.addLocked(Report{Move: move, Operation: Importing, State: Receiving, KeysTotal: keys}), nil
}

// refuse reads on after the error, since closing with unread input would discard it.
func refuse(socket net.Conn, cause error) {
	var reply resp.Writer
	reply.Error(fmt.Sprint("ERR ", cause))
	_ = socket.SetDeadline(time.Now().Add(lingerTimeout)) // a failure shows in the write
	if _, err := socket.Write(reply.Bytes()); err == nil {
		_, _ = io.Copy(io.Discard, socket)
	}
}
