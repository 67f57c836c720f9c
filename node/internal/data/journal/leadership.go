package journal

import (
	"context"
	"errors"
	"sync/atomic"

	"github.com/slotd/slotd/internal/doorbell"
)

// ErrLeadershipEnded says that no majority will vouch for a claim.
var ErrLeadershipEnded = errors.New("this node does not have the majority of its shard")

// A Leadership is an unbroken spell in which a majority of the shard vouches for
// this node's journal. Nothing that is read or written under it may be shown
// to a client before its Claim is upheld. It is safe for concurrent use.
type Leadership struct {
	journal *Journal
	probes  *atomic.Int64
	hurry   func(probe bool)

	committed, confirmed Watermark
	ended                atomic.Bool
}

// NewLeadership returns a Leadership that numbers its probes with probes. It calls
// hurry, which must not block, for each claim that has to wait.
func (j *Journal) NewLeadership(probes *atomic.Int64, hurry func(probe bool)) *Leadership {
	l := &Leadership{journal: j, probes: probes, hurry: hurry}
	l.committed.Reset(-1)
	return l
}

// Advance says that a majority holds the journal up to committed, and still
// accepted this node after the probe numbered confirmed.
func (l *Leadership) Advance(committed Position, confirmed int64) {
	if !l.committed.Reached(committed) {
		l.committed.Advance(committed)
	}
	if !l.confirmed.Reached(Position(confirmed)) {
		l.confirmed.Advance(Position(confirmed))
	}
}

// End fails every claim that has not been upheld. Advance must not follow. It
// comes before anything but this node's own commands changes the journal.
func (l *Leadership) End() {
	l.ended.Store(true)
	l.committed.Interrupt()
	l.confirmed.Interrupt()
}

// Ended reports whether End has been called.
func (l *Leadership) Ended() bool { return l.ended.Load() }

// A Claim is that the data as it was at one moment can never be undone, and
// that no other node had taken over when the requests that saw it began.
type Claim struct {
	leadership *Leadership
	end        Position
	probe      Position
	void       bool
}

// Claim returns the claim for the data as it is now. appended says that the
// caller has added to the journal since its requests arrived. The majority's
// acknowledgement of that then shows that it still accepts this node, and saves a probe.
func (l *Leadership) Claim(appended bool) Claim {
	claim := Claim{leadership: l, end: l.journal.End()}
	if !appended {
		claim.probe = Position(l.probes.Add(1))
	}
	if claim.void = l.Ended(); !claim.void {
		l.hurry(!appended)
	}
	return claim
}

// Check reports whether the claim has been upheld or else, with an error, that it
// never will be. The zero Claim needs no majority.
func (c *Claim) Check() (upheld bool, _ error) {
	l := c.leadership
	switch {
	case l == nil || !c.void && l.committed.Reached(c.end) && l.confirmed.Reached(c.probe):
		return true, nil
	case l.Ended():
		return false, ErrLeadershipEnded
	}
	return false, nil
}

// Notify calls wake when it is worth checking the claim again, as Watermark.Notify does.
func (c *Claim) Notify(wake func()) (cancel func()) {
	l := c.leadership
	if l.confirmed.Reached(c.probe) {
		cancel = l.committed.Notify(c.end, wake)
	} else {
		cancel = l.confirmed.Notify(c.probe, wake)
	}
	if l.Ended() { // perhaps just too early to interrupt this wait
		wake()
	}
	return cancel
}

// Await returns nil once the claim has been upheld.
func (c *Claim) Await(ctx context.Context) error {
	woken := make(chan struct{}, 1)
	for {
		if upheld, err := c.Check(); upheld || err != nil {
			return err
		}
		cancel := c.Notify(func() {
			doorbell.Ring(woken)
		})
		select {
		case <-woken:
			cancel()
		case <-ctx.Done():
			cancel()
			return context.Cause(ctx)
		}
	}
}
