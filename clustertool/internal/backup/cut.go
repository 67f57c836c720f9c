package backup

import (
	"context"
	"crypto/rand"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/slotd/slotd/clustertool/internal/topology"
	"github.com/slotd/slotd/clustertool/internal/transfer"
	"github.com/slotd/slotd/internal/following"
	"github.com/slotd/slotd/slots"
)

// Every primary holds its writes before any makes its cut, and refuses the cut if it has had
// a write since. So there was an instant at which each shard was as its cut shows it.

const (
	// maxLagBytes is how far behind a replica may be and still be read.
	maxLagBytes = 16 << 20
	// maxHolds is how often one set of waiting snapshots gets another hold, while a move is being decided.
	maxHolds    = 20
	retryPeriod = 50 * time.Millisecond
)

// ErrNoJournal says that a primary lacks the command JOURNAL, or keeps it from this user.
var ErrNoJournal = errors.New("does not offer the command JOURNAL")

// member is a shard that takes part in a cut.
type member struct {
	part
	primary transfer.Stream
	keys    int64
	unixMs  int64 // of its cut
}

type cut struct {
	name    string
	unixMs  int64
	members []*member
	// incomplete says that some primary without slots takes no part.
	incomplete bool
}

// cutCluster returns once the snapshots of all shards are on their way.
func (b *Base) cutCluster(ctx context.Context, survey topology.Survey) (*cut, error) {
	var random [20]byte
	_, _ = rand.Read(random[:]) // never fails
	c := &cut{name: hex.EncodeToString(random[:])}
	var primaries []*topology.Member
	for _, m := range survey.View {
		if report := survey.Reports[m.ID]; report.Err != nil && !m.Slots.IsEmpty() {
			return nil, report.Err
		} else if report.Err != nil {
			c.incomplete = c.incomplete || !m.IsReplica()
		} else if !report.View.Myself().IsReplica() && !m.Witness {
			primaries, c.members = append(primaries, m), append(c.members, &member{keys: report.Keys})
		}
	}
	failures := c.each(func(i int, m *member) error { return b.join(ctx, m, primaries[i].Addr()) })
	for i, err := range slices.Backward(failures) {
		if err != nil && !primaries[i].Slots.IsEmpty() {
			return nil, err
		} else if err != nil {
			primaries, c.members, c.incomplete = slices.Delete(primaries, i, i+1), slices.Delete(c.members, i, i+1), true
		}
	}
	if err := c.checkClaims(); err != nil {
		return nil, err
	}
	err := errors.Join(c.each(func(i int, m *member) error { return b.awaitCut(ctx, m, b.sourcesOf(survey, primaries[i]), c.name) })...)
	if err == nil {
		err = c.hold(ctx, b.Hold)
	}
	if err == nil {
		err = c.make(b.Hold)
	}
	return c, err
}

// each runs work for all members at once.
func (c *cut) each(work func(int, *member) error) []error {
	failures := make([]error, len(c.members))
	var running sync.WaitGroup
	for i, m := range c.members {
		running.Go(func() { failures[i] = work(i, m) })
	}
	running.Wait()
	return failures
}

func (b *Base) join(ctx context.Context, m *member, addr string) (err error) {
	if m.primary, err = transfer.OpenStream(ctx, addr, b.Admin); err != nil {
		return err
	}
	if err := m.hold(0); err != nil {
		return err
	}
	id, err := m.primary.Call("CLUSTER", "MYSHARDID")
	m.shard = id.Text
	return err
}

// hold learns the shard's claim. A hold of no length ends the last.
func (m *member) hold(length time.Duration) error {
	reply, err := m.primary.Call("JOURNAL", "HOLD", strconv.FormatInt(length.Milliseconds(), 10))
	if transfer.IsForbidden(reply) {
		return fmt.Errorf("%s %w", m.primary.Addr(), ErrNoJournal)
	} else if err == nil {
		m.claim, err = following.ParseClaim(reply.Text)
	}
	return err
}

// sourcesOf returns the nodes to ask for a shard's snapshot, best first.
func (b *Base) sourcesOf(survey topology.Survey, primary *topology.Member) (addrs []string) {
	for _, replica := range survey.View.ReplicasOf(primary) {
		lag, known := survey.Lag(replica)
		if known && lag <= maxLagBytes && survey.Reports[replica.ID].LinkUp && !slices.Contains(b.failed, replica.Addr()) {
			addrs = append(addrs, replica.Addr())
		}
	}
	return append(addrs, primary.Addr())
}

func (b *Base) awaitCut(ctx context.Context, m *member, addrs []string, name string) (err error) {
	for _, addr := range addrs {
		if m.source, err = transfer.OpenStream(ctx, addr, b.Admin); err == nil {
			if err = m.source.RequestSnapshot(name); err == nil {
				break
			}
		}
	}
	return err
}

// checkClaims returns nil if each slot has one owner.
func (c *cut) checkClaims() error {
	unowned, claims := slots.SetOf(slots.Range{Last: slots.Count - 1}), 0
	var strayed slots.Set
	for _, m := range c.members {
		unowned.RemoveAll(&m.claim.Owned)
		strayed.AddAll(&m.claim.Migrating)
		claims += m.claim.Owned.Len()
	}
	for _, m := range c.members {
		strayed.RemoveAll(&m.claim.Importing)
	}
	switch {
	case !unowned.IsEmpty():
		return fmt.Errorf("no primary owns slots %s: run clustertool fix first", topology.Abridge(&unowned))
	case claims > slots.Count:
		return errors.New("two primaries claim the same slot: run clustertool check")
	case c.incomplete && !strayed.IsEmpty():
		return fmt.Errorf("keys of slots %s may be on a primary that does not answer: run clustertool check", topology.Abridge(&strayed))
	}
	return nil
}

func (c *cut) hold(ctx context.Context, length time.Duration) (err error) {
	for range maxHolds {
		if err = errors.Join(c.each(func(_ int, m *member) error { return m.hold(length) })...); err == nil {
			if err = c.checkClaims(); err == nil {
				return nil
			}
		}
		if failure := errors.Join(c.each(func(_ int, m *member) error { return m.hold(0) })...); failure != nil || !sleep(ctx, retryPeriod) {
			break
		}
	}
	return err
}

func (c *cut) make(hold time.Duration) error {
	failures := c.each(func(_ int, m *member) error {
		reply, err := m.primary.Call("JOURNAL", "CUT", c.name)
		if m.unixMs = reply.Int; strings.Contains(reply.Text, "hold has run out") {
			return fmt.Errorf("the primaries could not all be reached within %v: run this nearer to them, or raise --hold", hold)
		}
		return err
	})
	for i, m := range c.members {
		if c.unixMs = max(c.unixMs, m.unixMs); failures[i] != nil {
			return failures[i]
		}
	}
	return nil
}
