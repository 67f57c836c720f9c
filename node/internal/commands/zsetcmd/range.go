package zsetcmd

import (
	"github.com/slotd/slotd/node/internal/commands/internal/collection"
	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/data/types"
	"github.com/slotd/slotd/node/internal/data/types/zset"
	"github.com/slotd/slotd/node/internal/engine"
)

// query is a range with the options of ZRANGE.
type query struct {
	bounds
	// general is set for the commands that take BYSCORE, BYLEX and REV, which
	// the older ones have in their names.
	general       bool
	storing       bool
	withScores    bool
	offset, count int
}

// parse reads the bounds and the options that follow the i-th argument, a key.
func (q *query) parse(c *engine.Call, key int) (err error) {
	q.count = -1
	for i := key + 3; i < len(c.Args); i++ {
		switch {
		case !q.storing && c.ArgIs(i, "WITHSCORES"):
			q.withScores = true
		case c.ArgIs(i, "LIMIT") && i+2 < len(c.Args):
			if q.offset, err = c.Int(i + 1); err != nil {
				return err
			}
			if q.count, err = c.Int(i + 2); err != nil {
				return err
			}
			i += 2
		case q.general && !q.reverse && c.ArgIs(i, "REV"):
			q.reverse = true
		case q.general && q.by == byRank && c.ArgIs(i, "BYSCORE"):
			q.by = byScore
		case q.general && q.by == byRank && c.ArgIs(i, "BYLEX"):
			q.by = byLex
		default:
			return engine.ErrSyntax
		}
	}
	if q.by == byRank && q.count != -1 {
		return engine.Error("ERR syntax error, LIMIT is only supported in combination with either BYSCORE or BYLEX")
	}
	if q.by == byLex && q.withScores {
		return engine.Error("ERR syntax error, WITHSCORES not supported in combination with BYLEX")
	}
	q.bounds, err = parseBounds(c, key+1, q.by, q.reverse)
	return err
}

// run parses the query and returns the ranks [from, to) that it selects.
func (q *query) run(c *engine.Call, key int) (z *zset.Set, from, to int, err error) {
	if err = q.parse(c, key); err != nil {
		return nil, 0, 0, err
	}
	if z, err = c.ReadSortedSet(c.Arg(key)); err != nil {
		return nil, 0, 0, err
	}
	if from, to = q.ranks(z); q.by == byRank {
		return z, from, to, nil
	}
	if q.offset < 0 || q.offset >= to-from {
		return z, 0, 0, nil
	}
	n := to - from - q.offset
	if q.count >= 0 {
		n = min(n, q.count)
	}
	if q.reverse {
		return z, to - q.offset - n, to - q.offset, nil
	}
	return z, from + q.offset, from + q.offset + n, nil
}

func zrange(c *engine.Call) error { return replyRange(c, query{general: true}) }

// olderRange returns the handler of a command that is ZRANGE with fixed options.
func olderRange(by measure, reverse bool) func(*engine.Call) error {
	return func(c *engine.Call) error { return replyRange(c, query{bounds: bounds{by: by, reverse: reverse}}) }
}

func replyRange(c *engine.Call, q query) error {
	z, from, to, err := q.run(c, 1)
	if err != nil {
		return err
	}
	collection.StartElements(c.Reply, to-from, q.withScores)
	for member, score := range z.Walk(from, to, q.reverse) {
		replyMember(c, member, score, q.withScores)
	}
	return nil
}

func zrangestore(c *engine.Call) error {
	q := query{general: true, storing: true}
	z, from, to, err := q.run(c, 2)
	if err != nil {
		return err
	}
	result := c.SortedSet(types.Value{})
	if q.by == byRank {
		result.Reserve(to-from, 0) // Redis knows the size beforehand only here
	}
	// The order decides which zeros pass through a listpack, and so lose their sign.
	reverse := q.reverse && result.Encoding() == "listpack"
	for member, score := range z.Walk(from, to, reverse) {
		if reverse {
			result.Add(member, score)
		} else {
			result.Append(member, score)
		}
	}
	if collection.Store(c, c.Arg(1), result, config.NotifySortedSet, "zrangestore") && q.by == byLex {
		propagateByRank(c, "ZRANGESTORE", from, to, c.Arg(1), c.Arg(2))
	}
	return nil
}

// propagateByRank journals a lexical range as ranks. Among unequal scores, what
// such a range selects depends on the encoding, which a replica need not share.
func propagateByRank(c *engine.Call, name string, from, to int, keys ...[]byte) {
	if from == to {
		from, to = 1, 1 // a stop of -1 would mean the last member
	}
	c.Propagate(name, append(keys, c.IntArg(int64(from)), c.IntArg(int64(to-1)))...)
}

func zcount(c *engine.Call) error    { return countRange(c, byScore) }
func zlexcount(c *engine.Call) error { return countRange(c, byLex) }

func countRange(c *engine.Call, by measure) error {
	b, err := parseBounds(c, 2, by, false)
	if err != nil {
		return err
	}
	z, err := c.ReadSortedSet(c.Arg(1))
	if err != nil {
		return err
	}
	from, to := b.ranks(z)
	c.Reply.Int(to - from)
	return nil
}

func zremrangebyrank(c *engine.Call) error  { return removeRange(c, byRank) }
func zremrangebyscore(c *engine.Call) error { return removeRange(c, byScore) }
func zremrangebylex(c *engine.Call) error   { return removeRange(c, byLex) }

func removeRange(c *engine.Call, by measure) error {
	b, err := parseBounds(c, 2, by, false)
	if err != nil {
		return err
	}
	z, err := c.WriteSortedSet(c.Arg(1))
	if err != nil {
		return err
	}
	from, to := b.ranks(z)
	if from < to {
		z.RemoveRange(from, to)
		c.Changed(c.Arg(1), config.NotifySortedSet, c.Spec().Name)
		if by == byLex {
			propagateByRank(c, "ZREMRANGEBYRANK", from, to, c.Arg(1))
		}
	}
	c.Reply.Int(to - from)
	return nil
}
