package simulator

import (
	"errors"
	"slices"
	"strings"

	"github.com/slotd/slotd/slots"
)

// expect checks one of a scenario's statements about the cluster.
func (c *Cluster) expect(words []string) error {
	switch strings.Join(words, " ") {
	case "converged":
		return c.converged()
	case "one cluster":
		return c.isOneCluster()
	case "no loss":
		return require(c.audit.losses == 0, "acknowledged writes were lost")
	case "loss":
		return require(c.audit.losses > 0, "no acknowledged write was lost")
	}
	if len(words) < 2 {
		return scriptError("too few words")
	}
	s, err := c.named(words[0])
	if err != nil {
		return err
	}
	facts, claim := s.facts(), strings.Join(words[1:], " ")
	return require(slices.Contains(facts, claim), "what is true of "+s.name+" is: "+strings.Join(facts, ", "))
}

func require(ok bool, otherwise string) error {
	if !ok {
		return errors.New(otherwise)
	}
	return nil
}

// facts lists everything that a scenario can truthfully say of the server.
func (s *server) facts() []string {
	if !s.Running() {
		return []string{"exited"}
	}
	facts := []string{"up"}
	if s.view.Down {
		facts[0] = "down"
	}
	facts = append(facts, "counts "+strings.Join(s.voters(), " "))
	if s.view.Waiting != "" {
		facts = append(facts, "waits")
	}
	switch owned := slots.SetOf(s.self.Owned...); {
	case !s.self.IsPrimary():
		facts = append(facts, "replica", "replica-of "+s.cluster.byID[s.self.Primary].name)
	case owned.IsEmpty():
		facts = append(facts, "idle")
	case s.view.Pause != 0:
		facts = append(facts, "paused")
	case s.isServing():
		facts = append(facts, "serves", "serves "+owned.String())
	default:
		facts = append(facts, "fenced")
	}
	for _, other := range s.cluster.servers {
		if other.Running() && other.data.source == s {
			facts = append(facts, "covered")
		}
		opinion := "trusts "
		switch m := s.member(other.view.Self); {
		case m == nil:
			opinion = "ignores "
		case m.Failed:
			opinion = "fails "
		case m.Suspected:
			opinion = "suspects "
		}
		facts = append(facts, opinion+other.name)
	}
	return facts
}
