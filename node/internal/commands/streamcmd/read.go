package streamcmd

import (
	"cmp"
	"slices"
	"time"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/node/internal/data/types"
	"github.com/slotd/slotd/node/internal/data/types/stream"
	"github.com/slotd/slotd/node/internal/engine"
)

// reading is a parsed XREAD or XREADGROUP, and the reply so far.
type reading struct {
	keys, ids [][]byte
	count     int
	blocks    bool
	timeout   time.Duration

	group, consumer []byte
	hasGroup, noAck bool
	claims          bool
	minIdleMs       int64

	replyStart, replies int
}

// findStreams skips over the options, since a group or a consumer may be named STREAMS.
func findStreams(indexes []int, args [][]byte) []int {
	for i := 1; i < len(args); i++ {
		switch arg := args[i]; {
		case engine.Is(arg, "COUNT"), engine.Is(arg, "BLOCK"), engine.Is(arg, "CLAIM"):
			i++
		case engine.Is(arg, "GROUP"):
			i += 2
		case engine.Is(arg, "NOACK"):
		case engine.Is(arg, "STREAMS") && (len(args)-i-1)%2 == 0:
			for key := range (len(args) - i - 1) / 2 {
				indexes = append(indexes, i+1+key)
			}
			return indexes
		default:
			return indexes
		}
	}
	return indexes
}

func (r *reading) parse(c *engine.Call, forGroup bool) (err error) {
	r.replyStart = c.Reply.Len()
	for i := 1; i < len(c.Args) && err == nil; i++ {
		switch rest := c.Args[i+1:]; {
		case c.ArgIs(i, "STREAMS") && len(rest) > 0:
			return r.parseStreams(c, rest, forGroup)
		case c.ArgIs(i, "COUNT") && len(rest) > 0:
			i++
			r.count, err = c.Int(i)
		case c.ArgIs(i, "BLOCK") && len(rest) > 0:
			i++
			r.blocks = true
			r.timeout, err = c.TimeoutMillis(i)
		case c.ArgIs(i, "GROUP") && len(rest) > 1:
			i += 2
			r.hasGroup, r.group, r.consumer = true, rest[0], rest[1]
			err = onlyForGroups("GROUP", forGroup)
		case c.ArgIs(i, "CLAIM") && len(rest) > 0:
			i++
			r.claims = true
			r.minIdleMs, err = parseMinIdle(c, i)
			err = cmp.Or(onlyForGroups("CLAIM", forGroup), err)
		case c.ArgIs(i, "NOACK"):
			r.noAck = true
			err = onlyForGroups("NOACK", forGroup)
		default:
			err = engine.ErrSyntax
		}
	}
	if err == nil {
		return engine.ErrSyntax
	}
	return err
}

func parseMinIdle(c *engine.Call, i int) (int64, error) {
	ms, err := c.Int64(i)
	switch {
	case err != nil:
		return 0, engine.Error("ERR min-idle-time is not an integer or out of range")
	case ms < 0:
		return 0, engine.Error("ERR min-idle-time must be a positive integer")
	}
	return ms, nil
}

func onlyForGroups(option string, forGroup bool) error {
	if forGroup {
		return nil
	}
	return engine.Errorf("ERR The %s option is only supported by XREADGROUP. You called XREAD instead.", option)
}

func (r *reading) parseStreams(c *engine.Call, args [][]byte, forGroup bool) error {
	if len(args)%2 != 0 {
		latest := '$'
		if forGroup {
			latest = '>'
		}
		return engine.Errorf("ERR Unbalanced '%s' list of streams: for each stream key an ID or '%c' must be specified.", c.Spec().Name, latest)
	}
	if forGroup && !r.hasGroup {
		return engine.Error("ERR Missing GROUP option for XREADGROUP")
	}
	if r.count <= 0 {
		r.count = unlimited
	}
	r.keys, r.ids = args[:len(args)/2], args[len(args)/2:]
	return nil
}

// beginStream starts the part of the reply for one key. Its entries come next.
func (r *reading) beginStream(c *engine.Call, key []byte) {
	if !c.Reply.RESP3 {
		c.Reply.Array(2)
	}
	c.Reply.Bulk(key)
	r.replies++
}

// mustWait reports whether there was nothing to read and the client wants to wait for it.
func (r *reading) mustWait() bool { return r.replies == 0 && r.blocks }

func (r *reading) endReply(c *engine.Call) {
	switch {
	case r.replies == 0:
		c.Reply.NullArray()
	case c.Reply.RESP3:
		c.Reply.MapAt(r.replyStart, r.replies)
	default:
		c.Reply.ArrayAt(r.replyStart, r.replies)
	}
}

func xread(c *engine.Call) error {
	var r reading
	if err := r.parse(c, false); err != nil {
		return err
	}
	positions := make([]stream.ID, 0, 4)
	for i, key := range r.keys {
		s, err := readStream(c, key)
		if err != nil {
			return err
		}
		after, err := parseReadPosition(r.ids[i], s)
		if err != nil {
			return err
		}
		positions = append(positions, after)
		if s != nil && s.HasAfter(after) {
			start, _ := after.Next()
			r.beginStream(c, key)
			replyEach(c.Reply, s.Range(start, stream.MaxID()), r.count, replyEntry)
		}
	}
	if !r.mustWait() {
		r.endReply(c)
		return nil
	}
	// "$" and "+" must keep the meaning that they have now.
	args := slices.Clone(c.Args[:len(c.Args)-len(positions)])
	for _, id := range positions {
		args = append(args, idArg(c, id))
	}
	rivals := string(resp.AppendCommand(nil, args[len(args)-2*len(positions):]...))
	return c.Block(engine.BlockOn{Keys: r.keys, Kind: types.Stream, Rivals: rivals, Timeout: r.timeout, Args: args})
}

func parseReadPosition(arg []byte, s *stream.Stream) (stream.ID, error) {
	if string(arg) == ">" {
		return stream.ID{}, engine.Error("ERR The > ID can be specified only when calling XREADGROUP using the GROUP <group> <consumer> option.")
	}
	if string(arg) != "+" {
		return parseIDOrLast(arg, s)
	}
	if s == nil {
		return stream.ID{}, nil
	}
	if last, found := s.Last(); found {
		before, _ := last.ID.Prev()
		return before, nil
	}
	return s.LastID, nil
}

// parseIDOrLast also takes "$" for the last ID of a stream, which may be missing.
func parseIDOrLast(arg []byte, s *stream.Stream) (stream.ID, error) {
	switch {
	case string(arg) != "$":
		return parseID(arg)
	case s == nil:
		return stream.ID{}, nil
	default:
		return s.LastID, nil
	}
}
