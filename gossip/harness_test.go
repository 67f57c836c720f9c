package gossip

import (
	"fmt"
	"net/netip"
	"path/filepath"
	"sync/atomic"
	"testing"
	"time"

	"github.com/slotd/slotd/internal/testproc"
	"github.com/slotd/slotd/slots"
)

// member is an Agent on loopback whose Status the test decides.
type member struct {
	*Agent
	t      *testing.T
	config Config
	status atomic.Pointer[Status]
}

func newMember(t *testing.T, adjust ...func(*Config)) *member {
	port := uint16(testproc.FreePort(t))
	m := &member{t: t, config: Config{
		File: filepath.Join(t.TempDir(), "nodes.conf"),
		Bind: []netip.Addr{netip.MustParseAddr("127.0.0.1")},
		Port: port, BusPort: port + 10000,
		Settings: Settings{NodeTimeout: 15 * time.Second, FastFailover: true, RequireFullCoverage: true, Priority: 100},
	}}
	m.status.Store(&Status{})
	m.config.Status = func() Status { return *m.status.Load() }
	for _, change := range adjust {
		change(&m.config)
	}
	m.start()
	return m
}

func (m *member) start() {
	m.t.Helper()
	agent, err := Start(m.config)
	must(m.t, err)
	m.Agent = agent
	m.t.Cleanup(func() { agent.Close() })
}

func (m *member) id() string { return m.View().Self.ID }

func (m *member) busAddr() netip.AddrPort {
	return netip.AddrPortFrom(m.config.Bind[0], m.config.BusPort)
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// form joins the members, deals out the slots one by one, and waits until they
// all serve.
func form(t *testing.T, members ...*member) {
	t.Helper()
	for i, m := range members {
		var share slots.Set
		for slot := i; slot < slots.Count; slot += len(members) {
			share.Add(slots.Slot(slot))
		}
		must(t, m.AddSlots(&share))
		must(t, m.Meet(members[0].busAddr()))
	}
	awaitServing(t, members...)
}

func awaitServing(t *testing.T, members ...*member) {
	t.Helper()
	awaitEach(t, "serves", members, func(m *member) bool { return !m.View().Down && m.Leased(time.Now()) })
}

func awaitEach(t *testing.T, what string, members []*member, holds func(*member) bool) {
	t.Helper()
	testproc.Eventually(t, func() error {
		for i, m := range members {
			if !holds(m) {
				return fmt.Errorf("not every member %s; member %d sees %+v", what, i, m.Reports())
			}
		}
		return nil
	})
}
