package gossip

import (
	"time"

	"github.com/slotd/slotd/gossip/internal/protocol"
	"github.com/slotd/slotd/gossip/internal/wire"
	"github.com/slotd/slotd/internal/doorbell"
)

const (
	// inboxSize limits the messages that await the loop. More are dropped.
	inboxSize = 4096
	// maxBatch limits the messages that share one write of nodes.conf.
	maxBatch = inboxSize
	// stalledPoll is how often a stalled node is checked for signs of life.
	stalledPoll = 20 * time.Millisecond
)

func (a *Agent) run() {
	defer close(a.stopped)
	timer := time.NewTimer(0)
	defer timer.Stop()
	for {
		var first *wire.Message
		select {
		case first = <-a.inbox:
		case <-timer.C:
		case <-a.wake:
		case <-a.stop:
			return
		}
		timer.Reset(a.turn(first))
	}
}

// turn feeds the machine what has arrived and what is due, and returns how long
// it can then be left alone.
func (a *Agent) turn(first *wire.Message) time.Duration {
	a.mu.Lock()
	defer a.mu.Unlock()
	refresh := a.refresh.Swap(false)
	status := a.config.Status()
	if status.Stalled != a.stalled {
		if a.stalled = status.Stalled; a.stalled {
			a.logger.Warn("commands have stopped making progress; not answering other nodes until they do")
		}
	}
	if a.stalled || a.closed {
		return stalledPoll
	}
	a.followAddressLocked()
	data := status.forProtocol()
	a.machine.Applied(data)
	a.stepLocked(first)
	if refresh || a.now() >= a.machine.NextTick() {
		a.machine.Tick(a.now(), data)
	}
	_ = a.flushLocked() // logged there, and tried again next turn
	return a.machine.NextTick() - a.now()
}

// stepLocked takes in first, if there is one, and what else has arrived.
func (a *Agent) stepLocked(first *wire.Message) {
	var batch []*wire.Message
	if first != nil {
		batch = append(batch, first)
	}
	for range min(len(a.inbox), maxBatch) {
		batch = append(batch, <-a.inbox)
	}
	for _, msg := range batch {
		if msg.Kind == wire.Seek {
			a.locateLocked(msg.Records[0].Peer.Bus())
		}
	}
	refused := a.machine.StepAll(a.now(), batch)
	a.received.Add(uint64(len(batch) - refused))
	a.dropped.Add(uint64(refused))
}

// apply gives the machine an input from outside the loop.
func (a *Agent) apply(input func(now time.Duration) error) error {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.closed {
		return errClosed
	}
	if err := input(a.now()); err != nil {
		return err
	}
	doorbell.Ring(a.wake) // the next tick may be due sooner
	return a.flushLocked()
}

// flushLocked stores, then publishes, then sends. While storing fails the node
// says nothing, so to the others it is down, and its lease runs out. It still
// publishes what it has lost, so that it sends clients to its successor.
func (a *Agent) flushLocked() error {
	out := a.machine.Output()
	for _, note := range out.Notes {
		a.logger.Info(note)
	}
	// Writes wait while the record that clears them is being stored.
	clearance, before := a.machine.Clearance(), a.clearance.Load()
	progress := before == nil || clearance != *before || !a.Leased(time.Now())
	if before != nil && clearance.Changes < before.Changes {
		a.clearance.Store(&protocol.Clearance{Offset: -1})
	}
	behind := a.StorageError() != nil
	if out.Save || behind {
		if err := a.saveLocked(out.Save); err != nil {
			if out.Changed && a.View() != nil {
				a.publishLocked(asksNoMore)
			}
			a.leaseUntil.Store(min(a.leaseUntil.Load(), int64(a.machine.LeaseUntil())))
			return err
		}
	}
	// A lease grows before the view changes and shrinks after, so whoever finds
	// none and then reads the view sees why. Others learn of it only from the packets.
	lease := int64(a.machine.LeaseUntil())
	a.leaseUntil.Store(max(a.leaseUntil.Load(), lease))
	if out.Changed || behind {
		a.publishLocked(nil)
	}
	a.leaseUntil.Store(lease)
	if progress {
		a.clearance.Store(new(clearance))
		a.config.OnProgress()
	}
	for _, p := range out.Packets {
		a.bus.Send(p.To, p.Data)
	}
	a.sent.Add(uint64(len(out.Packets)))
	for _, with := range out.Exchanges {
		a.bus.Exchange(with)
	}
	for _, probe := range out.Probes {
		a.bus.Probe(probe.To, func() {
			_ = a.apply(func(now time.Duration) error { // a failure to store is logged
				a.machine.Refused(now, probe)
				return nil
			})
		})
	}
	return nil
}

func (a *Agent) publishLocked(fit func(old, next *View) bool) {
	snapshot := a.machine.Snapshot()
	if view := newView(&snapshot); fit == nil || fit(a.View(), view) {
		a.view.Store(view)
		doorbell.Ring(a.changes)
	}
}

// receiver is the Agent as the bus sees it, which keeps these methods out of
// the Agent's API.
type receiver Agent

func (r *receiver) Garbage() { r.dropped.Add(1) }

func (r *receiver) Receive(data []byte) {
	msg, err := wire.Decode(data)
	if err != nil {
		r.logger.Debug("dropped a bus message", "cause", err)
		r.Garbage()
		return
	}
	select {
	case r.inbox <- msg:
	default:
		r.dropped.Add(1)
	}
}

func (r *receiver) State() []byte {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.closed || r.stalled || r.unsaved.Load() != nil {
		return nil
	}
	r.sent.Add(1)
	return r.machine.FullState()
}
