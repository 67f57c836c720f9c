package journal

import (
	"context"
	"errors"
	"sync/atomic"

	"github.com/slotd/slotd/internal/doorbell"
)

// ErrMandateEnded says that no majority will vouch for a claim.
var ErrMandateEnded = errors.New("this node does not have the majority of its shard")

// A Mandate is an unbroken spell in which a majority of the shard vouches for
// this node's journal. Nothing that is read or written under it may be shown
// to a client before its Claim is upheld. It is safe for concurrent use.
type Mandate struct {
	journal *Journal
	probes  *atomic.Int64
	hurry   func(probe bool)

	committed, confirmed Watermark
	ended                atomic.Bool
}

// NewMandate returns a mandate that numbers its probes with probes. It calls
// hurry, which must not block, for each claim that has to wait.
func (j *Journal) NewMandate(probes *atomic.Int64, hurry func(probe bool)) *Mandate {
	m := &Mandate{journal: j, probes: probes, hurry: hurry}
	m.committed.Reset(-1)
	return m
}

// Advance says that a majority holds the journal up to committed, and still
// accepted this node after the probe numbered confirmed.
func (m *Mandate) Advance(committed Position, confirmed int64) {
	if !m.committed.Reached(committed) {
		m.committed.Advance(committed)
	}
	if !m.confirmed.Reached(Position(confirmed)) {
		m.confirmed.Advance(Position(confirmed))
	}
}

// End fails every claim that has not been upheld. Advance must not follow. It
// comes before anything but this node's own commands changes the journal.
func (m *Mandate) End() {
	m.ended.Store(true)
	m.committed.Interrupt()
	m.confirmed.Interrupt()
}

// Ended reports whether End has been called.
func (m *Mandate) Ended() bool { return m.ended.Load() }

// A Claim is that the data as it was at one moment can never be undone, and
// that no other node had taken over when the requests that saw it began.
type Claim struct {
	mandate *Mandate
	end     Position
	probe   Position
	void    bool
}

// Claim returns the claim for the data as it is now. appended says that the
// caller has added to the journal since its requests arrived. The majority's
// acknowledgement of that then shows that it still accepts this node, and saves a probe.
func (m *Mandate) Claim(appended bool) Claim {
	claim := Claim{mandate: m, end: m.journal.End()}
	if !appended {
		claim.probe = Position(m.probes.Add(1))
	}
	if claim.void = m.Ended(); !claim.void {
		m.hurry(!appended)
	}
	return claim
}

// Check reports whether the claim has been upheld or else, with an error, that it
// never will be. The zero Claim needs no majority.
func (c *Claim) Check() (upheld bool, _ error) {
	m := c.mandate
	switch {
	case m == nil || !c.void && m.committed.Reached(c.end) && m.confirmed.Reached(c.probe):
		return true, nil
	case m.Ended():
		return false, ErrMandateEnded
	}
	return false, nil
}

// Notify calls wake when it is worth checking the claim again, as Watermark.Notify does.
func (c *Claim) Notify(wake func()) (cancel func()) {
	m := c.mandate
	if m.confirmed.Reached(c.probe) {
		cancel = m.committed.Notify(c.end, wake)
	} else {
		cancel = m.confirmed.Notify(c.probe, wake)
	}
	if m.Ended() { // perhaps just too early to interrupt this wait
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
