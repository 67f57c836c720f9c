package stream

import (
	"strconv"

	"github.com/slotd/slotd/internal/rdb"
	"github.com/slotd/slotd/node/internal/data/types"
)

const (
	// maxRestored is how many consumers and pending entries one RESTORE may carry.
	maxRestored = 4096
	// maxClaimed is how many pending entries one XCLAIM carries.
	maxClaimed = 64
)

// Rebuild starts by restoring the groups on an empty stream, since no other command can
// set a consumer's clock. What is too much for one RESTORE follows in other commands,
// and the clocks of the consumers that those name start again, as after Redis's rewrite.
func (c *codec) Rebuild(w types.CommandWriter, v types.Value) {
	s := v.Object.(*Stream)
	detail := restorable(s)
	if s.GroupCount() > 0 || s.Len() == 0 {
		payload, err := rdb.AppendPayload(nil, rdb.Stream, false, func(out *rdb.Writer) {
			out.Count(0)
			writeGroups(out, rdb.StreamState{}, s, detail)
		})
		if err != nil {
			w.Fail(err)
			return
		}
		w.Command("RESTORE", []byte("0"), payload)
	}
	if detail < withPending {
		for g := range s.Groups() {
			if detail < withConsumers {
				createGroup(w, g)
			}
			claimDeleted(w, g)
		}
	}
	var id []byte
	var args [][]byte
	for entry := range s.Range(ID{}, MaxID()) {
		id = entry.ID.Append(id[:0])
		args = append(append(args[:0], id), c.pairsOf(entry)...)
		w.Command("XADD", args...)
	}
	if detail < withPending {
		for g := range s.Groups() {
			claimLive(w, g)
		}
	}
	w.Command("XSETID", s.LastID.Append(nil),
		[]byte("ENTRIESADDED"), strconv.AppendInt(nil, s.EntriesAdded, 10),
		[]byte("MAXDELETEDID"), s.MaxDeletedID.Append(nil))
	if s.producers != nil {
		rebuildProducers(w, s.producers.export())
	}
}

// rebuildProducers starts the counters again, as no command sets them.
func rebuildProducers(w types.CommandWriter, p *rdb.Producers) {
	w.Command("XCFGSET", []byte("IDMP-DURATION"), strconv.AppendUint(nil, p.Seconds, 10), []byte("IDMP-MAXSIZE"), strconv.AppendUint(nil, p.MaxReceipts, 10))
	for _, sender := range p.List {
		for _, receipt := range sender.Receipts {
			w.Command("XIDMPRECORD", []byte(sender.Name), []byte(receipt.Message), ID(receipt.ID).Append(nil))
		}
	}
}

// groupDetail is how much of a stream's groups is written.
type groupDetail int

const (
	withoutGroups groupDetail = iota
	withConsumers
	withPending
)

func restorable(s *Stream) groupDetail {
	consumers, pending := s.GroupCount(), 0
	for g := range s.Groups() {
		consumers, pending = consumers+g.ConsumerCount(), pending+g.PendingCount()
	}
	switch {
	case consumers > maxRestored:
		return withoutGroups
	case pending > maxRestored:
		return withConsumers
	}
	return withPending
}

func createGroup(w types.CommandWriter, g *Group) {
	name := []byte(g.name)
	w.Subcommand("XGROUP", "CREATE", name, g.LastID.Append(nil), []byte("ENTRIESREAD"), strconv.AppendInt(nil, g.EntriesRead, 10))
	var consumerName []byte
	for consumer := range g.Consumers() {
		consumerName = append(consumerName[:0], consumer.name...)
		w.Subcommand("XGROUP", "CREATECONSUMER", name, consumerName)
	}
}

// claimDeleted recreates the pending entries that have left the stream, which is still
// empty. XCLAIM takes only an entry that exists, so each is added for a moment.
func claimDeleted(w types.CommandWriter, g *Group) {
	claims, added := newClaimWriter(w, g), 0
	placeholder, trim := [][]byte{nil, {}, {}}, [][]byte{[]byte("MAXLEN"), []byte("0")}
	for p := range g.PendingFrom(ID{}, nil) {
		if _, _, exists := g.stream.find(p.ID); exists {
			continue
		}
		placeholder[0] = p.ID.Append(placeholder[0][:0])
		w.Command("XADD", placeholder...)
		claims.add(p)
		if added++; added%maxClaimed == 0 {
			claims.flush()
			w.Command("XTRIM", trim...)
		}
	}
	if added > 0 {
		claims.flush()
		w.Command("XTRIM", trim...)
		w.Command("XSETID", ID{}.Append(nil))
	}
}

func claimLive(w types.CommandWriter, g *Group) {
	claims := newClaimWriter(w, g)
	for p := range g.PendingFrom(ID{}, nil) {
		if _, _, exists := g.stream.find(p.ID); exists {
			claims.add(p)
		}
	}
	claims.flush()
}

// claimWriter gathers pending entries that differ only in their IDs into one XCLAIM.
type claimWriter struct {
	out   types.CommandWriter
	group string
	batch []Pending
	args  [][]byte
	text  []byte // what args point into
}

func newClaimWriter(out types.CommandWriter, g *Group) *claimWriter {
	return &claimWriter{out: out, group: g.name}
}

func (c *claimWriter) add(p Pending) {
	if len(c.batch) > 0 {
		alike := c.batch[0]
		if alike.ID = p.ID; alike != p || len(c.batch) == maxClaimed {
			c.flush()
		}
	}
	c.batch = append(c.batch, p)
}

func (c *claimWriter) flush() {
	if len(c.batch) == 0 {
		return
	}
	first := c.batch[0]
	c.words(c.group, first.Consumer.name, "0")
	for _, p := range c.batch {
		c.endArg(p.ID.Append(c.text))
	}
	c.words("TIME")
	c.endArg(strconv.AppendInt(c.text, first.DeliveredMs, 10))
	c.words("RETRYCOUNT")
	c.endArg(strconv.AppendInt(c.text, first.Deliveries, 10))
	c.words("FORCE", "JUSTID")
	c.out.Command("XCLAIM", c.args...)
	c.batch, c.args, c.text = c.batch[:0], c.args[:0], c.text[:0]
}

func (c *claimWriter) words(words ...string) {
	for _, word := range words {
		c.endArg(append(c.text, word...))
	}
}

// endArg takes text with one more argument appended.
func (c *claimWriter) endArg(text []byte) { c.args, c.text = append(c.args, text[len(c.text):]), text }
