package zset

import (
	"math"

	"github.com/slotd/slotd/internal/number"
	"github.com/slotd/slotd/internal/rdb"
	"github.com/slotd/slotd/node/internal/data/types"
	"github.com/slotd/slotd/node/internal/data/types/internal/packed"
)

// Type describes sorted sets.
func Type() types.Descriptor {
	return types.Descriptor{
		Kind: types.SortedSet, Name: "zset", RDB: rdb.SortedSet,
		Encodings: []string{"listpack", "skiplist"}, Encoding: encoding,
		NewCodec: func(limits *types.Limits) types.Codec { return &codec{limits: limits} },
	}
}

func encoding(v types.Value) string {
	var s Set
	s.Load(v, nil)
	return s.Encoding()
}

type codec struct {
	limits  *types.Limits
	handle  Set
	digits  []byte
	builder packed.Builder
	last    []byte // the member last gathered
}

func (c *codec) load(v types.Value) *Set {
	c.handle.Load(v, c.limits)
	return &c.handle
}

func (c *codec) Read(r *rdb.Reader) (types.Value, error) {
	s := c.load(types.Value{})
	// Members that ascend, as those of a listpack do, are gathered and then added at once.
	b, gathering := &c.builder, true
	b.Reset()
	var last cut
	err := r.ReadMembers(func(member []byte, score float64) error {
		negativeZero := score == 0 && math.Signbit(score) // which a listpack cannot hold
		if gathering {
			members := max(r.Expected(), len(b.Tags)/stride+1)
			if !negativeZero && members <= c.limits.ZsetMaxListpackEntries && len(member) <= c.limits.ZsetMaxListpackValue &&
				b.Fits(len(member)) && (len(b.Tags) == 0 || !last.follows(score, member)) {
				var room scoreBytes
				item, added := room.item(score), b.AddKey(member, stride)
				if added {
					b.Add(&item)
				}
				c.last = append(c.last[:0], member...)
				last.score, last.member = score, c.last
				return types.Unique(added, "member", member)
			}
			gathering = false
			s.small.Assign(&b.Run)
			s.Reserve(members, 0)
		}
		if negativeZero && s.form == inSmall {
			s.outgrowSmall(s.Len() + 1)
		}
		_, existed := s.Add(member, score)
		return types.Unique(!existed, "member", member)
	})
	if gathering {
		s.small.Assign(&b.Run)
	}
	return types.NonEmpty(s, err)
}

func (c *codec) Write(w *rdb.Writer, v types.Value) {
	s := c.load(v)
	w.Count(s.Len())
	for member, score := range s.All() {
		w.String(member)
		w.Score(score)
	}
}

func (c *codec) Rebuild(w types.CommandWriter, v types.Value) {
	for member, score := range c.load(v).All() {
		w.Pair("ZADD", c.format(score), member)
	}
}

func (c *codec) Digest(d *types.Digest, v types.Value) {
	for member, score := range c.load(v).All() {
		d.AddPair(member, c.format(score))
	}
}

// format returns a score's text, which is valid until the next call.
func (c *codec) format(score float64) []byte {
	c.digits = number.AppendFloat(c.digits[:0], score)
	return c.digits
}
