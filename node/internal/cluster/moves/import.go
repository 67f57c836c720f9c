package moves

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"slices"
	"time"

	"github.com/slotd/slotd/gossip"
	"github.com/slotd/slotd/internal/doorbell"
	"github.com/slotd/slotd/internal/resp"
)

// farewell is how long a target that has refused waits for the source to read why.
const farewell = time.Second

// Import is the target's side of a move, on the connection that announced it.
func (s *Service) Import(socket net.Conn, id, sourceID string, keys int64, version int) {
	s.mu.Lock()
	if s.ctx.Err() != nil {
		s.mu.Unlock()
		return
	}
	s.running.Add(1)
	s.mu.Unlock()
	defer s.running.Done()
	defer context.AfterFunc(s.ctx, func() { _ = socket.Close() })()

	j, err := s.admit(Report{ID: id, Operation: Importing, SourceID: sourceID, State: Receiving, KeysTotal: keys})
	if err != nil {
		refuse(socket, err)
		return
	}
	ctx, cancel := s.cancelWhen(s.ctx, func(view *gossip.View) error {
		if findMove(view, id) == nil || !view.Self.IsPrimary() {
			return errAborted
		}
		return nil
	})
	interrupted := make(chan struct{})
	stop := context.AfterFunc(ctx, func() {
		_ = socket.SetReadDeadline(time.Now())
		close(interrupted)
	})
	j.enter(Receiving)
	failure := receive(ctx, cancel, j, socket, version)
	if !stop() {
		<-interrupted
	}
	failure = cmp.Or(context.Cause(ctx), failure)
	cancel(nil)
	refuse(socket, failure)
	_ = socket.Close()
	if moved, err := j.awaitOutcome(); err == nil {
		if moved && j.unsaved {
			doorbell.Ring(s.gained)
		}
		j.finish(moved, failure)
	}
}

// admit waits for gossip to bring the move, which is all that vouches for it.
func (s *Service) admit(report Report) (*job, error) {
	ctx, cancel := context.WithTimeoutCause(s.ctx, s.engine.Config.Get().ClusterNodeTimeout, errors.New("no such move is in progress"))
	defer cancel()
	view, err := s.await(ctx, func(view *gossip.View) bool { return findMove(view, report.ID) != nil })
	if err != nil {
		return nil, err
	}
	move := findMove(view, report.ID)
	if move.TargetShard != view.Self.ShardID || !view.Self.IsPrimary() || move.Stage > gossip.MoveCopying {
		return nil, errors.New("this node does not await the keys of that move")
	}
	s.cluster.Settle() // the slots are hidden by now
	s.mu.Lock()
	defer s.mu.Unlock()
	if slices.ContainsFunc(s.jobs, func(j *job) bool { return j.id == report.ID }) {
		return nil, errors.New("that move has had its link")
	}
	report.Slots, report.TargetID = move.Slots, view.Self.ID
	return s.addLocked(report, move.TargetShard), nil
}

// refuse reads on after the error, since closing with unread input would discard it.
func refuse(socket net.Conn, cause error) {
	var reply resp.Writer
	reply.Error(fmt.Sprint("ERR ", cause))
	_ = socket.SetDeadline(time.Now().Add(farewell)) // a failure shows in the write
	if _, err := socket.Write(reply.Bytes()); err == nil {
		_, _ = io.Copy(io.Discard, socket)
	}
}
