package streamcmd

import (
	"cmp"

	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/data/types/stream"
	"github.com/slotd/slotd/node/internal/engine"
)

// trimOptions are those that XADD and XTRIM share.
type trimOptions struct {
	stream.Trim
	given, limitGiven bool
	references        references
}

// parse reads the option at i, and returns how many arguments it took: none if
// there is no trimming option there.
func (o *trimOptions) parse(c *engine.Call, i int) (taken int, err error) {
	switch {
	case o.references.take(c.Arg(i)):
		return 1, nil
	case i+1 == len(c.Args):
		return 0, nil
	case c.ArgIs(i, "LIMIT"):
		o.limitGiven = true
		o.Limit, err = nonNegative(c, i+1, "ERR The LIMIT argument must be >= 0.")
		return 2, err
	case !c.ArgIs(i, "MAXLEN") && !c.ArgIs(i, "MINID"):
		return 0, nil
	case o.given:
		return 0, engine.Error("ERR syntax error, MAXLEN and MINID options at the same time are not compatible")
	}
	o.given, o.ByID = true, c.ArgIs(i, "MINID")
	threshold := i + 1
	if threshold+1 < len(c.Args) && (c.ArgIs(threshold, "~") || c.ArgIs(threshold, "=")) {
		o.Approximate = c.ArgIs(threshold, "~")
		threshold++
	}
	if o.ByID {
		o.MinID, err = parseID(c.Arg(threshold))
	} else {
		o.MaxLen, err = nonNegative(c, threshold, "ERR The MAXLEN argument must be >= 0.")
	}
	return threshold + 1 - i, err
}

func nonNegative(c *engine.Call, i int, errNegative engine.Error) (int64, error) {
	n, err := c.Int64(i)
	if n < 0 {
		return 0, errNegative
	}
	return n, err
}

// finish checks the options together, and settles the limit.
func (o *trimOptions) finish(c *engine.Call, required bool) error {
	switch {
	case !o.given && o.Limit > 0:
		return engine.Error("ERR syntax error, LIMIT cannot be used without specifying a trimming strategy")
	case !o.given && required:
		return engine.Error("ERR syntax error, XTRIM must be called with a trimming strategy")
	case c.Client.Replay:
		// Redis journals an approximate trim as an exact one, and leaves its LIMIT in.
		o.Limit = 0
	case o.limitGiven && !o.Approximate:
		return engine.Error("ERR syntax error, LIMIT cannot be used without the special ~ option")
	case o.Approximate && !o.limitGiven:
		// About a hundred nodes, so that one command never stalls the others for long.
		const usualNode, largestNode = 100, 10_000
		o.Limit = 100 * int64(min(cmp.Or(c.Config.Limits.StreamNodeMaxEntries, usualNode), largestNode))
	}
	return nil
}

// apply trims, journals the outcome, and returns how many entries have gone.
func (o *trimOptions) apply(c *engine.Call, s *stream.Stream) int {
	if o.references == onlyAcknowledged {
		return o.trimAcknowledged(c, s)
	}
	first := s.FirstID()
	removed := trimHead(c, s, o.Trim)
	if removed > 0 && o.references == dropReferences {
		for g := range s.Groups() {
			var ids []stream.ID
			for p := range g.PendingFrom(first, nil) {
				if s.Len() > 0 && !p.ID.Less(s.FirstID()) {
					break
				}
				ids = append(ids, p.ID)
			}
			acknowledge(c, g, ids...)
		}
	}
	return removed
}

// trimHead journals a length, as another copy of the stream may have other node boundaries.
func trimHead(c *engine.Call, s *stream.Stream, trim stream.Trim) int {
	removed := s.Trim(trim)
	if removed > 0 {
		c.Propagate("XTRIM", c.Arg(1), []byte("MAXLEN"), c.IntArg(int64(s.Len())))
	}
	return removed
}

// trimAcknowledged passes over the entries that a group still needs, which leaves gaps behind them.
func (o *trimOptions) trimAcknowledged(c *engine.Call, s *stream.Stream) int {
	readByAll := stream.MaxID()
	for g := range s.Groups() {
		if g.LastID.Less(readByAll) {
			readByAll = g.LastID
		}
	}
	var head int
	var later []stream.ID
	passedOne := false
	for e := range s.Range(stream.ID{}, readByAll) {
		removed := int64(head + len(later))
		if o.ByID && !e.ID.Less(o.MinID) || !o.ByID && int64(s.Len())-removed <= o.MaxLen || o.Limit > 0 && removed == o.Limit {
			break
		}
		switch {
		case s.Awaited(e.ID):
			passedOne = true
		case passedOne:
			later = append(later, e.ID)
		default:
			head++
		}
	}
	trimHead(c, s, stream.Trim{MaxLen: int64(s.Len() - head)})
	for _, id := range later {
		deleteEntry(c, s, id)
	}
	return head + len(later)
}

func xtrim(c *engine.Call) error {
	var trim trimOptions
	for i := 2; i < len(c.Args); {
		taken, err := trim.parse(c, i)
		if err != nil {
			return err
		}
		if taken == 0 {
			return engine.ErrSyntax
		}
		i += taken
	}
	if err := trim.finish(c, true); err != nil {
		return err
	}
	key := c.Arg(1)
	s, err := writeStream(c, key)
	if err != nil {
		return err
	}
	removed := 0
	if s != nil {
		removed = trim.apply(c, s)
	}
	if removed > 0 {
		c.Changed(key, config.NotifyStream, "xtrim")
	}
	c.Reply.Int(removed)
	return nil
}
