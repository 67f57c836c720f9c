package streamcmd

import (
	"bytes"
	"cmp"
	"encoding/binary"

	"github.com/zeebo/xxh3"

	"github.com/slotd/slotd/node/internal/data/types/stream"
	"github.com/slotd/slotd/node/internal/engine"
)

// origin is the IDMP or IDMPAUTO of an XADD.
type origin struct{ producer, message []byte }

// parse reads the option at i, and returns how many arguments it took: none if it is another.
func (o *origin) parse(c *engine.Call, i int) (taken int, _ error) {
	switch {
	case c.ArgIs(i, "IDMPAUTO") && i+1 < len(c.Args):
		taken = 2
	case c.ArgIs(i, "IDMP") && i+2 < len(c.Args):
		if o.message, taken = c.Arg(i+2), 3; len(o.message) == 0 {
			return 0, engine.Error("ERR syntax error, IDMP requires a non-empty idempotent ID")
		}
	default:
		return 0, nil
	}
	if o.producer != nil {
		return 0, engine.Error("ERR syntax error, IDMP/IDMPAUTO specified multiple times")
	}
	if o.producer = c.Arg(i + 1); len(o.producer) == 0 {
		return 0, engine.Error("ERR syntax error, IDMP/IDMPAUTO requires a non-empty producer ID")
	}
	return taken, nil
}

// contentID names a message by its pairs, whatever their order.
func contentID(pairs [][]byte) []byte {
	var high, low uint64
	for i := 0; i < len(pairs); i += 2 {
		sum := xxh3.Hash128Seed(pairs[i+1], xxh3.Hash(pairs[i]))
		high, low = high+sum.Hi, low+sum.Lo
	}
	return binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(nil, high), low)
}

// duplicateIn returns the entry that the message has already become. A primary has decided that for its replicas.
func (o *origin) duplicateIn(c *engine.Call, s *stream.Stream) (id stream.ID, found bool) {
	if p := s.Producers(); p != nil && !c.Client.Replay {
		if id, found = p.Find(o.producer, o.message, c.Now()); found {
			p.Duplicates = stream.SaturatingIncrement(p.Duplicates)
		}
	}
	return id, found
}

func retentionOf(c *engine.Call, s *stream.Stream) stream.Retention {
	if p := s.Producers(); p != nil {
		return p.Retention
	}
	return stream.Retention{Seconds: c.Config.StreamIDMPDuration, MaxReceipts: c.Config.StreamIDMPMaxSize}
}

// retain journals both figures, as another copy may have other settings.
func retain(c *engine.Call, s *stream.Stream, retention stream.Retention) {
	s.Retain(retention)
	c.DB().NoteFormat(s)
	c.Propagate("XCFGSET", c.Arg(1), []byte("IDMP-DURATION"), c.IntArg(int64(retention.Seconds)),
		[]byte("IDMP-MAXSIZE"), c.IntArg(int64(retention.MaxReceipts)))
}

// record makes and journals a receipt.
func (o *origin) record(c *engine.Call, s *stream.Stream, id stream.ID) {
	if s.Producers() == nil {
		retain(c, s, retentionOf(c, s))
	}
	s.Producers().Record(o.producer, o.message, id, c.Now())
	c.Propagate("XIDMPRECORD", c.Arg(1), o.producer, o.message, idArg(c, id))
}

// configuredStream opens a stream whose producers are about to change.
func configuredStream(c *engine.Call) (*stream.Stream, error) {
	s, err := writeStream(c, c.Arg(1))
	switch {
	case err != nil:
		return nil, err
	case s == nil:
		return nil, engine.ErrNoSuchKey
	}
	return s, c.AdmitNewer(stream.ProducersFeature)
}

// XCFGSET key [IDMP-DURATION seconds] [IDMP-MAXSIZE count]
func xcfgset(c *engine.Call) error {
	var given stream.Retention
	if len(c.Args) == 2 {
		return engine.Error("ERR At least one parameter must be specified")
	}
	for i := 2; i < len(c.Args); i += 2 {
		figure, most := &given.Seconds, stream.MaxReceiptSeconds
		if c.ArgIs(i, "IDMP-MAXSIZE") {
			figure, most = &given.MaxReceipts, stream.MaxReceipts
		} else if !c.ArgIs(i, "IDMP-DURATION") {
			return engine.ErrSyntax
		}
		if i+1 == len(c.Args) || *figure != 0 {
			return engine.ErrSyntax
		}
		n, err := c.Int(i + 1)
		if err != nil {
			return err
		}
		if *figure = n; n < 1 || n > most {
			return engine.Errorf("ERR %s must be between 1 and %d", bytes.ToUpper(c.Arg(i)), most)
		}
	}
	s, err := configuredStream(c)
	if err != nil {
		return err
	}
	old := retentionOf(c, s)
	retain(c, s, stream.Retention{Seconds: cmp.Or(given.Seconds, old.Seconds), MaxReceipts: cmp.Or(given.MaxReceipts, old.MaxReceipts)})
	c.ChangedQuietly(c.Arg(1))
	c.Reply.OK()
	return nil
}

// XIDMPRECORD key producer message id
//
// The entry may have been trimmed or deleted, since a receipt outlasts it.
func xidmprecord(c *engine.Call) error {
	o := origin{c.Arg(2), c.Arg(3)}
	id, err := parseID(c.Arg(4))
	if err != nil {
		return err
	}
	if len(o.producer) == 0 || len(o.message) == 0 {
		return engine.Error("ERR producer ID and idempotent ID must be non-empty")
	}
	s, err := configuredStream(c)
	if err != nil {
		return err
	}
	if p := s.Producers(); !c.Client.Replay {
		if s.LastID.Less(id) {
			return engine.Error("ERR No such message in stream")
		}
		if p != nil {
			if other, found := p.Find(o.producer, o.message, c.Now()); found && other != id {
				return engine.Error("ERR IID already exists for this producer with a different stream ID")
			}
		}
	}
	o.record(c, s, id)
	c.ChangedQuietly(c.Arg(1))
	c.Reply.OK()
	return nil
}

func describeProducers(c *engine.Call, s *stream.Stream) {
	var producers, receipts int
	var added, duplicates int64
	if p := s.Producers(); p != nil {
		producers, receipts = p.Count(c.Now())
		added, duplicates = p.Added, p.Duplicates
	}
	w, retention := c.Reply, retentionOf(c, s)
	field(w, "idmp-duration").Int(retention.Seconds)
	field(w, "idmp-maxsize").Int(retention.MaxReceipts)
	field(w, "pids-tracked").Int(producers)
	field(w, "iids-tracked").Int(receipts)
	field(w, "iids-added").Int64(added)
	field(w, "iids-duplicates").Int64(duplicates)
}
