package keycmd

import (
	"crypto/rand"
	"fmt"
	"strconv"
	"strings"
	"sync"

	"github.com/slotd/slotd/node/internal/data/store"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/engine/spec"
	"github.com/slotd/slotd/slots"
)

const errClusterCursor = engine.Error("ERR Invalid cursor")

// A cursor of CLUSTERSCAN is fingerprint-{tag}-position. The tag routes it to its
// slot. A position means something only to the store that has made it, which the
// fingerprint names: any other starts the slot again.
type clusterScanner struct {
	fingerprint string
	served      func() *slots.Set
}

// ClusterScan returns the row of CLUSTERSCAN. served gives the slots whose keys are all on this node.
func ClusterScan(served func() *slots.Set) []engine.Spec {
	s := clusterScanner{rand.Text()[:8], served}
	return []engine.Spec{{
		Name: "clusterscan", Arity: -2, Flags: spec.ReadOnly, ACL: spec.ACLKeyspace, Handler: s.scan,
		Keys: spec.FirstKey(spec.NotKey), FindKeys: findCursor, Tips: []string{"nondeterministic_output"},
		Usage: "cursor [MATCH pattern] [COUNT count] [TYPE type] [SLOT slot]",
		Group: "cluster", Since: "9.1.0", Summary: "Walks the keys of the whole cluster, with a cursor that is routed like a key.",
		Differences: "Valkey's command. It passes over empty slots, and answers TRYAGAIN for a slot that is being moved key by key.",
	}}
}

func findCursor(indexes []int, args [][]byte) []int {
	if len(args) < 2 || string(args[1]) == "0" {
		return indexes
	}
	return append(indexes, 1)
}

func (s clusterScanner) scan(c *engine.Call) error {
	if !c.Config.ClusterEnabled {
		return engine.Error("ERR This instance has cluster support disabled")
	}
	search, within, err := parseClusterSearch(c)
	if err != nil {
		return err
	}
	if len(c.Keys()) == 0 {
		c.Reply.Array(2)
		c.Reply.BulkString(s.firstCursor(c, within.First, within.Last))
		c.Reply.Array(0)
		return nil
	}
	slot := c.Keys()[0].Slot
	from, err := s.position(string(c.Arg(1)), slot)
	switch {
	case err != nil:
		return err
	case slot < within.First || slot > within.Last:
		return engine.Error("ERR Cursor slot mismatch with SLOT argument")
	case c.Client.IsAsking() && !s.served().Has(slot):
		return engine.Error("TRYAGAIN The slot is being moved")
	}
	start := c.Reply.Len()
	var cursor string
	if next := search.replyWithKeys(c, from, store.SlotStart(slot+1)); next != 0 {
		cursor = fmt.Sprintf("%s-{%s}-%d", s.fingerprint, tags()[slot], next-store.SlotStart(slot))
	} else {
		cursor = s.firstCursor(c, slot+1, within.Last)
	}
	c.Reply.InsertAt(start, fmt.Appendf(nil, "*2\r\n$%d\r\n%s\r\n", len(cursor), cursor))
	return nil
}

func parseClusterSearch(c *engine.Call) (s search, within slots.Range, err error) {
	within, named := slots.Range{Last: slots.Count - 1}, false
	s, err = parseSearch(c, func(i int) error {
		switch slot, err := c.Int(i + 1); {
		case !c.ArgIs(i, "SLOT"):
			return engine.ErrSyntax
		case named:
			return engine.Error("ERR SLOT option can only be specified once")
		case err != nil || slot < 0 || slot >= slots.Count:
			return engine.Error("ERR Invalid or out of range slot")
		default:
			within, named = slots.Range{First: slots.Slot(slot), Last: slots.Slot(slot)}, true
			return nil
		}
	})
	if slot, sole := soleSlot(s.pattern); sole && !named {
		within = slots.Range{First: slot, Last: slot}
	}
	return s, within, err
}

func (s clusterScanner) position(cursor string, slot slots.Slot) (store.Cursor, error) {
	fingerprint, rest, _ := strings.Cut(cursor, "-{")
	_, digits, _ := strings.Cut(rest, "}-")
	offset, err := strconv.ParseUint(digits, 10, 64)
	switch {
	case err != nil:
		return 0, errClusterCursor
	case fingerprint != s.fingerprint:
		offset = 0
	case store.Cursor(offset) >= store.SlotStart(1):
		return 0, errClusterCursor
	}
	return store.SlotStart(slot) + store.Cursor(offset), nil
}

// firstCursor returns the cursor of the first slot in a range that is not known to be empty, or "0".
func (s clusterScanner) firstCursor(c *engine.Call, first, last slots.Slot) string {
	if first > last {
		return "0"
	}
	before := s.served() // a slot may arrive or leave during the look
	occupied := c.DB().Seek(store.SlotStart(first))
	after := s.served()
	for slot := first; slot <= last; slot++ {
		if store.SlotStart(slot) >= occupied || !before.Has(slot) || !after.Has(slot) {
			return "0-{" + tags()[slot] + "}-0"
		}
	}
	return "0"
}

// tags has a hash tag for each slot.
var tags = sync.OnceValue(func() []string {
	tags := make([]string, slots.Count)
	for n, found := int64(0), 0; found < slots.Count; n++ {
		tag := strconv.FormatInt(n, 36)
		if slot := slots.ForKey([]byte(tag)); tags[slot] == "" {
			tags[slot] = tag
			found++
		}
	}
	return tags
})
