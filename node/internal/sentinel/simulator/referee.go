package simulator

import (
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/slotd/slotd/node/internal/sentinel/protocol"
)

// What a run can be found guilty of.
var (
	errTwoVotes   = errors.New("two votes in one epoch")
	errTwoLeaders = errors.New("two leaders in one epoch")
	errMinority   = errors.New("a failover without a majority")
	errUnsettled  = errors.New("the faults are over, yet the group has not settled")
)

// An election is of one primary, in one epoch.
type election struct {
	name  string
	epoch int64
}

type ballot struct {
	election
	voter *sentinel
}

type candidacy struct {
	name      string
	candidate *sentinel
}

// The referee counts the votes for itself.
type referee struct {
	group *Group
	// lenient lets double votes pass, to show what comes of them.
	lenient bool

	choices map[ballot][]string
	leaders map[election]*sentinel
	// standing holds the epoch in which each sentinel last stood.
	standing   map[candidacy]int64
	trying     string // the primary of the last +try-failover
	promotions int
}

func newReferee(g *Group) *referee {
	return &referee{group: g, choices: map[ballot][]string{}, leaders: map[election]*sentinel{}, standing: map[candidacy]int64{}}
}

func (r *referee) voted(voter *sentinel, name string, vote protocol.Vote) {
	b := ballot{election{name, vote.Epoch}, voter}
	if slices.Contains(r.choices[b], vote.Leader) {
		return
	}
	if r.choices[b] = append(r.choices[b], vote.Leader); len(r.choices[b]) > 1 && !r.lenient {
		r.group.world.Fail(fmt.Errorf("%w: %s in %v", errTwoVotes, voter.addr, b.election))
	}
}

// observe learns from the events who stands and who claims to have won.
func (r *referee) observe(s *sentinel, event string, words []string) {
	switch event {
	case "+try-failover":
		r.trying = words[1]
	case "+vote-for-leader":
		if epoch, _ := strconv.ParseInt(words[1], 10, 64); words[0] == s.disk.ID {
			r.standing[candidacy{r.trying, s}] = epoch
			r.voted(s, r.trying, protocol.Vote{Leader: words[0], Epoch: epoch})
		}
	case "+elected-leader":
		e := election{words[1], r.standing[candidacy{words[1], s}]}
		if other := r.leaders[e]; other != nil && other != s {
			r.group.world.Fail(fmt.Errorf("%w: %s and %s in %v", errTwoLeaders, other.addr, s.addr, e))
		}
		r.leaders[e] = s
	}
}

// promoting is told whenever a sentinel sends REPLICAOF NO ONE.
func (r *referee) promoting(s *sentinel, name string) {
	r.promotions++
	e, votes := election{name, r.standing[candidacy{name, s}]}, 0
	for _, voter := range r.group.sentinels {
		if slices.Contains(r.choices[ballot{e, voter}], s.disk.ID) {
			votes++
		}
	}
	if all := len(r.group.sentinels); 2*votes <= all || votes < r.group.quorum {
		r.group.world.Fail(fmt.Errorf("%w: %s has %d votes of %d in %v", errMinority, s.addr, votes, all, e))
	}
}

// settled checks that, for each name, the running sentinels agree on a running
// primary, and that the other running servers are in step with it.
func (g *Group) settled() error {
	for _, name := range g.names {
		var primary *server
		for _, s := range g.sentinels {
			if !s.Running() {
				continue
			}
			addr, _ := s.machine.PrimaryAddr(name)
			named := g.serverAt(addr)
			if !named.Running() || named.primary != nil || primary != nil && named != primary {
				return fmt.Errorf("%w: %s names %s for %s", errUnsettled, s.addr, addr, name)
			}
			primary = named
		}
		for _, s := range g.servers {
			if g.nameOf(s.addr) == name && s.Running() && s != primary && (s.primary != primary || !s.linkUp) {
				return fmt.Errorf("%w: %s does not follow %s", errUnsettled, s.addr, primary.addr)
			}
		}
	}
	return nil
}
