package gossip

import (
	"testing"

	"github.com/slotd/slotd/slots"
)

func withSecrets(own, alternate string) func(*Config) {
	return func(c *Config) { c.Settings.Secret, c.Settings.AlternateSecret = own, alternate }
}

func (m *member) setSecrets(own, alternate string) {
	withSecrets(own, alternate)(&m.config)
	must(m.t, m.Configure(m.config.Settings))
}

// awaitDrops waits until the member has refused more messages.
func (m *member) awaitDrops(more uint64, prod func()) {
	m.t.Helper()
	before := m.Traffic().Dropped
	awaitEach(m.t, "drops messages", []*member{m}, func(m *member) bool {
		prod()
		return m.Traffic().Dropped >= before+more
	})
}

func TestNodeWithoutTheSecretCannotJoin(t *testing.T) {
	for _, secret := range []string{"", "wrong"} {
		insider, outsider := newMember(t, withSecrets("right", "")), newMember(t, withSecrets(secret, ""))
		insider.awaitDrops(3, func() { must(t, outsider.Meet(insider.busAddr())) })
		insider.awaitDrops(3, func() { must(t, outsider.Seek(insider.busAddr())) })
		outsider.awaitDrops(3, func() { must(t, insider.Meet(outsider.busAddr())) })
		if len(insider.View().Nodes) != 1 || len(outsider.View().Nodes) != 1 || insider.Traffic().Received != 0 {
			t.Errorf("with the secret %q: %+v and %+v", secret, insider.Reports(), outsider.Reports())
		}
	}
}

// A former member has the cluster's ID and every address, and lacks only the secret.
func TestNodeWithoutTheSecretCannotChangeAView(t *testing.T) {
	a, b := newMember(t, withSecrets("right", "")), newMember(t, withSecrets("right", ""))
	form(t, a, b) // every other slot, so that records travel on streams
	b.setSecrets("", "right")

	given := slots.SetOf(slots.Range{First: 1, Last: 1})
	must(t, b.DeleteSlots(&given))
	b.config.Settings.AnnounceHost = "elsewhere.example"
	must(t, b.Configure(b.config.Settings))
	a.awaitDrops(5, func() { b.bus.Exchange(a.busAddr()) })
	if seen := a.View().Owner(1); seen == nil || seen.Host != "127.0.0.1" {
		t.Fatalf("the view has changed: %+v", seen)
	}

	b.setSecrets("right", "")
	awaitEach(t, "takes the same news with the secret", []*member{a}, func(m *member) bool {
		b.bus.Exchange(a.busAddr())
		return m.View().Owner(1) == nil
	})
}

func TestSecretChangesOneNodeAtATime(t *testing.T) {
	members := []*member{newMember(t), newMember(t), newMember(t)}
	form(t, members...)
	port := uint16(0) // news that every node must pass to every other
	for _, step := range [][2]string{
		{"", "first"}, {"first", NoSecret}, {"first", ""},
		{"first", "second"}, {"second", "first"}, {"second", ""},
	} {
		for _, changing := range members {
			changing.setSecrets(step[0], step[1])
			port++
			for _, m := range members {
				m.config.Settings.AnnouncePort = port
				must(t, m.Configure(m.config.Settings))
			}
			awaitEach(t, "hears every other", members, func(m *member) bool {
				for _, n := range m.View().Nodes {
					if n.Port != port {
						return false
					}
				}
				return !m.View().Down
			})
		}
	}
	for _, former := range []string{"", "first"} {
		outsider := newMember(t, withSecrets(former, ""))
		members[0].awaitDrops(3, func() { must(t, outsider.Meet(members[0].busAddr())) })
		if members[0].View().Node(outsider.id()) != nil {
			t.Errorf("the former secret %q still lets a node in", former)
		}
	}
}
