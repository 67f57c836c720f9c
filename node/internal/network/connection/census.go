package connection

import "sync/atomic"

// Roles are what a client counts as.
type Roles uint8

// The roles of a client.
const (
	// Connected is any client with an address that is not a replica.
	Connected Roles = 1 << iota
	Blocked
	Subscribed
	Watching
	// Timed is a wait with a timeout.
	Timed
	// Unevictable keeps a client and its memory out of maxmemory-clients.
	Unevictable
	// Timeless keeps the timeout setting from closing a client.
	Timeless
)

// Census holds running sums over all clients, so that no report has to walk them.
// Any goroutine may use it.
type Census struct {
	Connected, Blocked, Subscribed, Watching, Timed atomic.Int64
	// EvictableBytes and UnevictableBytes are the memory that the clients hold.
	EvictableBytes, UnevictableBytes atomic.Int64
	// Input and Output are the largest buffers of late.
	Input, Output Peak
	// Grown is called after EvictableBytes has grown, with no lock of this package held.
	Grown func()
}

// HeldBytes returns the memory that all clients hold.
func (c *Census) HeldBytes() int64 { return c.EvictableBytes.Load() + c.UnevictableBytes.Load() }

// Peak is the greatest value in the last two periods.
type Peak struct{ current, previous atomic.Int64 }

// Note takes a value into account.
func (p *Peak) Note(value int64) {
	for old := p.current.Load(); value > old && !p.current.CompareAndSwap(old, value); {
		old = p.current.Load()
	}
}

// Load returns the peak.
func (p *Peak) Load() int64 { return max(p.current.Load(), p.previous.Load()) }

// NextPeriod forgets the older period.
func (p *Peak) NextPeriod() { p.previous.Store(p.current.Swap(0)) }

// share is one client's part of a Census.
type share struct {
	roles Roles
	held  int64
	left  bool
}

// recount moves a client from some roles to others.
func (c *Census) recount(from, to Roles) {
	move := func(sum *atomic.Int64, role Roles) {
		switch was, is := from&role == role, to&role == role; {
		case is && !was:
			sum.Add(1)
		case was && !is:
			sum.Add(-1)
		}
	}
	move(&c.Connected, Connected)
	move(&c.Blocked, Connected|Blocked)
	move(&c.Subscribed, Connected|Subscribed)
	move(&c.Watching, Connected|Watching)
	move(&c.Timed, Connected|Timed)
}

func (c *Census) account(roles Roles) *atomic.Int64 {
	if roles&Unevictable != 0 {
		return &c.UnevictableBytes
	}
	return &c.EvictableBytes
}

// Share returns what the client counts as, and the memory that it holds. Any goroutine may call it.
func (s *State) Share() (_ Roles, heldBytes int64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.share.roles, s.share.held
}

// SetRoles changes what the client counts as.
func (s *State) SetRoles(roles Roles) {
	s.changeShare(func(old share) share { return share{roles: roles, held: old.held} })
}

// Hold adds to the memory that the client holds, which may get it or another client
// evicted. Any goroutine may call it.
func (s *State) Hold(bytes int64) {
	if bytes != 0 {
		s.changeShare(func(old share) share { return share{roles: old.roles, held: old.held + bytes} })
	}
}

// LeaveCensus takes the client out of all sums for good. Any goroutine may call it.
func (s *State) LeaveCensus() {
	s.changeShare(func(share) share { return share{left: true} })
}

func (s *State) changeShare(edit func(share) share) {
	c := s.Census
	if c == nil {
		return
	}
	s.mu.Lock()
	old, next := s.share, s.share
	if !old.left {
		next = edit(old)
	}
	s.share = next
	c.recount(old.roles, next.roles)
	growth := next.held
	if from := c.account(old.roles); from == c.account(next.roles) {
		growth -= old.held
	} else {
		from.Add(-old.held)
	}
	if growth != 0 {
		c.account(next.roles).Add(growth)
	}
	s.mu.Unlock()
	if growth > 0 && next.roles&Unevictable == 0 {
		c.Grown()
	}
}
