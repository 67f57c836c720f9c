package sentinel

import (
	"strconv"
	"time"

	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/sentinel/protocol"
	"github.com/slotd/slotd/node/internal/status/info"
)

// SENTINEL GET-MASTER-ADDR-BY-NAME name
func (s *Service) primaryAddr(c *engine.Call) error {
	addr, found := s.machine.PrimaryAddr(word(c, 2))
	if !found {
		c.Reply.NullArray()
		return nil
	}
	c.Reply.Array(2)
	c.Reply.BulkString(addr.Host)
	c.Reply.BulkInt(int64(addr.Port))
	return nil
}

// SENTINEL MASTERS
func (s *Service) primaries(c *engine.Call) error {
	names := s.machine.Names()
	c.Reply.Array(len(names))
	for _, name := range names {
		if err := s.describe(c, name); err != nil {
			return err
		}
	}
	return nil
}

// SENTINEL MASTER name
func (s *Service) primary(c *engine.Call) error { return s.describe(c, word(c, 2)) }

func (s *Service) describe(c *engine.Call, name string) error {
	fields, err := s.machine.Primary(name)
	replyFields(c, fields)
	return err
}

// SENTINEL REPLICAS name
func (s *Service) replicas(c *engine.Call) error { return describeAll(c, s.machine.Replicas) }

// SENTINEL SENTINELS name
func (s *Service) peers(c *engine.Call) error { return describeAll(c, s.machine.Peers) }

func describeAll(c *engine.Call, of func(name string) ([]protocol.Fields, error)) error {
	all, err := of(word(c, 2))
	c.Reply.Array(len(all))
	for _, fields := range all {
		replyFields(c, fields)
	}
	return err
}

// SENTINEL MYID
func (s *Service) myID(c *engine.Call) error {
	c.Reply.BulkString(s.machine.ID())
	return nil
}

// SENTINEL CKQUORUM name
func (s *Service) checkQuorum(c *engine.Call) error {
	verdict, err := s.machine.CheckQuorum(word(c, 2))
	c.Reply.Simple(verdict)
	return err
}

// SENTINEL INFO-CACHE name [name ...]
func (s *Service) infoCache(c *engine.Call) error {
	r := c.Reply
	start, listed := r.Len(), map[string]bool{}
	for i := 2; i < len(c.Args); i++ {
		name := word(c, i)
		cached := s.machine.CachedInfo(name)
		if cached == nil || listed[name] {
			continue
		}
		listed[name] = true
		r.BulkString(name)
		r.Array(len(cached))
		for _, each := range cached {
			r.Array(2)
			r.Int64(each.Age.Milliseconds())
			if each.Text == "" {
				r.Null()
			} else {
				r.BulkString(each.Text)
			}
		}
	}
	r.ArrayAt(start, 2*len(listed))
	return nil
}

// ROLE
func (s *Service) role(c *engine.Call) error {
	c.Reply.Array(2)
	c.Reply.BulkString("sentinel")
	replyList(c, s.machine.Names())
	return nil
}

// AddSections makes INFO a sentinel's.
func (s *Service) AddSections(to *info.Sources) {
	to.Add(info.Sentinel, func(r *info.Report) { s.withLock(func() { s.reportLocked(r) }) })
	to.KeepOnly(info.Server, info.Clients, info.Stats, info.CPU, info.Sentinel)
}

func (s *Service) reportLocked(r *info.Report) {
	summaries := s.machine.Summaries()
	tilted, length := s.machine.Tilt()
	if !tilted {
		length = -time.Second
	}
	r.Int("sentinel_masters", len(summaries))
	r.Bool("sentinel_tilt", tilted)
	r.Int64("sentinel_tilt_since_seconds", int64(length/time.Second))
	r.Int("sentinel_running_scripts", s.runningScriptsLocked())
	r.Int("sentinel_scripts_queue_length", len(s.scripts))
	r.Int("sentinel_simulate_failure_flags", int(s.machine.CrashPoints))
	for i, summary := range summaries {
		r.Text("master"+strconv.Itoa(i), summary)
	}
}
