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
}

// parse reads the option at i, and returns how many arguments it took: none if
// there is no trimming option there.
func (o *trimOptions) parse(c *engine.Call, i int) (taken int, err error) {
	switch {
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
		removed = s.Trim(trim.Trim)
	}
	if removed > 0 {
		c.Changed(key, config.NotifyStream, "xtrim")
		// Another copy of the stream may have other node boundaries.
		c.Propagate("XTRIM", key, []byte("MAXLEN"), c.IntArg(int64(s.Len())))
	}
	c.Reply.Int(removed)
	return nil
}

func xdel(c *engine.Call) error {
	key := c.Arg(1)
	s, err := writeStream(c, key)
	if s == nil {
		c.Reply.Int(0)
		return err
	}
	ids, err := parseIDs(make([]stream.ID, 0, 8), c.Args[2:])
	if err != nil {
		return err
	}
	before := s.Len()
	for _, id := range ids {
		s.Delete(id)
	}
	if s.Len() < before {
		c.Changed(key, config.NotifyStream, "xdel")
	}
	c.Reply.Int(before - s.Len())
	return nil
}
