package simulator

import (
	"fmt"
	"time"

	"github.com/slotd/slotd/gossip/internal/wire"
	"github.com/slotd/slotd/slots"
)

// The keys of a move are modelled by which shards hold a current copy of each
// slot. A copy is made just before a commit is asked for, goes stale when another
// shard serves the slot, and is gone when its shard sweeps. No shard may serve a
// slot without a current copy, which fails if a move ever has two outcomes.

type copies map[wire.ID]*slots.Set // by shard

func (c copies) of(shard wire.ID) *slots.Set {
	if c[shard] == nil {
		c[shard] = new(slots.Set)
	}
	return c[shard]
}

// ChaosWithMoves is the faults of Chaos while slots move between the primaries
// and two empty ones. Once the faults end, so must every move.
func (c *Cluster) ChaosWithMoves(faults int) error {
	for _, name := range []string{"y", "z"} {
		s := c.add(name)
		s.start()
		c.must(s.meet(c.servers[0]))
	}
	if err := c.await(time.Minute, c.converged); err != nil {
		return err
	}
	c.trackCopies()
	c.storm()
	for range faults {
		for range 4 {
			c.beginMove(c.anyServer(), c.anyServer())
		}
		if err := c.world.Run(c.world.Between(0, c.timeout/4)); err != nil {
			return err
		}
		c.inflict()
		if err := c.world.Run(c.world.Between(0, 2*c.timeout) >> (3 * c.world.Rand.IntN(4))); err != nil {
			return err
		}
	}
	if err := c.calm(); err != nil {
		return fmt.Errorf("once the faults have ended: %w", err)
	}
	return c.await(c.timeout, func() error {
		for _, s := range c.servers {
			if len(s.view.Moves) > 0 {
				return fmt.Errorf("%s still sees %+v", s.name, s.view.Moves)
			}
		}
		return nil
	})
}

func (c *Cluster) trackCopies() {
	c.copies = copies{}
	for _, s := range c.servers {
		served := s.served()
		c.copies.of(s.self.Shard).AddAll(&served)
	}
}

// drainTo begins to move all of the server's slots.
func (s *server) drainTo(target *server) error {
	s.cluster.trackCopies()
	set := slots.SetOf(s.self.Owned...)
	return s.do(func(now time.Duration) error {
		_, err := s.machine.BeginMove(now, wire.ID{2}, &set, target.view.Self)
		return err
	})
}

func (c *Cluster) beginMove(source, target *server) {
	owned := source.self.Owned
	if len(owned) == 0 {
		return
	}
	set := slots.SetOf(owned...)
	if c.world.Chance(0.85) && !(source.view.FillsSeats && c.world.Chance(0.4)) {
		r := owned[c.world.Rand.IntN(len(owned))]
		r.First += slots.Slot(c.world.Rand.IntN(r.Len()))
		set = slots.SetOf(r)
	}
	c.movesBegun++
	id := wire.ID{1, byte(c.movesBegun >> 8), byte(c.movesBegun)}
	_ = source.do(func(now time.Duration) error { // most pairs are refused
		proposed, err := source.machine.BeginMove(now, id, &set, target.view.Self)
		if proposed {
			c.logf("%s proposes move %s of %s to %s", source.name, id, set.String(), target.name)
		}
		return err
	})
}

// moveKeys plays the node's part: it sweeps, and copies for a move of its own.
func (s *server) moveKeys() {
	c, move := s.cluster, s.self.Move
	if c.copies == nil || s.isLoading() {
		return
	}
	if left := slots.SetOf(s.view.Leftovers...); !left.IsEmpty() && s.isInOffice() {
		c.copies.of(s.self.Shard).RemoveAll(&left)
		s.machine.Swept(s.Now(), &left)
	}
	if move.Phase != wire.Copying || c.world.Chance(0.5) {
		return
	}
	target := c.byID[move.Node]
	copied := c.network.Connects(s.Process, target.Process) && !target.Paused() && target.isInOffice() &&
		target.expects(move.ID) && (c.movesBegun == 0 || c.world.Chance(0.9)) // a scenario's copy never fails
	if copied {
		set := slots.SetOf(move.Slots...)
		set.Intersect(c.copies.of(s.self.Shard))
		c.copies.of(move.Shard).AddAll(&set)
	}
	s.machine.DecideMove(s.Now(), move.ID, copied)
}

func (s *server) isInOffice() bool {
	return s.isServing() || s.Running() && s.self.IsPrimary() && len(s.self.Slots) == 0
}

func (s *server) expects(id wire.ID) bool {
	for _, move := range s.view.Moves {
		if move.ID == id {
			return move.Target == s.self.Shard
		}
	}
	return false
}

// strikeMove hits a primary that has just stored a late phase of a move, and
// reports whether it crashes.
func (c *Cluster) strikeMove(s *server, before wire.Move) (crash bool) {
	if s.self.Move.Serial == before.Serial || s.self.Move.Phase < wire.Committing && before.Phase < wire.Committing {
		return false
	}
	if c.world.Chance(c.isolateOnWin / 3) {
		c.partition(s)
	}
	return c.world.Chance(c.crashOnVote / 3)
}

// served returns the slots that the server accepts writes for while it has a lease.
func (s *server) served() slots.Set {
	set := slots.SetOf(s.self.Owned...)
	if move := &s.self.Move; move.Cedes() || move.Phase == wire.Aborting {
		paused := slots.SetOf(move.Slots...)
		set.RemoveAll(&paused)
	}
	return set
}

func (s *server) sharesSlotWith(other *server) bool {
	if !overlap(s.self.Owned, other.self.Owned) {
		return false
	}
	both, theirs := s.served(), other.served()
	both.Intersect(&theirs)
	return !both.IsEmpty()
}

func (c *Cluster) checkCopies(s *server) error {
	if c.copies == nil || !s.isServing() {
		return nil
	}
	served := s.served()
	for shard, set := range c.copies {
		if shard != s.self.Shard {
			set.RemoveAll(&served)
		}
	}
	if served.RemoveAll(c.copies.of(s.self.Shard)); !served.IsEmpty() {
		return fmt.Errorf("%s serves slots %s without their keys", s.name, served.String())
	}
	return nil
}
