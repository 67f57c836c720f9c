package collection

import (
	"math"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/node/internal/engine"
)

// Sample holds the arguments of SRANDMEMBER, HRANDFIELD and ZRANDMEMBER when
// they are given a count.
type Sample struct {
	Count int
	// Repeats, which a negative count asks for, makes each draw independent.
	Repeats bool
	// Paired asks for each element's value or score too.
	Paired bool
}

// ParseSample parses "count [pairedWord]", which follows the key.
func ParseSample(c *engine.Call, pairedWord string) (Sample, error) {
	count, err := c.IntBetween(2, -math.MaxInt, math.MaxInt)
	sample := Sample{Count: max(count, -count), Repeats: count < 0, Paired: len(c.Args) > 3}
	switch {
	case err != nil || !sample.Paired:
	case len(c.Args) > 4 || !c.ArgIs(3, pairedWord):
		err = engine.ErrSyntax
	case sample.Count > math.MaxInt/2:
		err = engine.Error("ERR value is out of range")
	}
	return sample, err
}

// Reply answers with a sample of a collection of some length. one writes a
// random element, and distinct writes n different ones.
func (s Sample) Reply(c *engine.Call, length int, one func(), distinct func(n int)) error {
	if !s.Repeats || length == 0 {
		n := min(s.Count, length)
		StartElements(c.Reply, n, s.Paired)
		distinct(n)
		return nil
	}
	const shortestElement = len("$0\r\n\r\n")
	if s.Count > resp.MaxBuffered/shortestElement {
		return engine.ErrReplyTooLarge
	}
	StartElements(c.Reply, s.Count, s.Paired)
	for i := 0; i < s.Count && !c.Reply.Discarding(); i++ {
		one()
	}
	return nil
}

// StartElements starts an array of n elements or, if paired, of n pairs, which
// RESP3 nests and RESP2 flattens.
func StartElements(w *resp.Writer, n int, paired bool) {
	if paired && !w.RESP3 {
		n *= 2
	}
	w.Array(n)
}

// StartPair starts one of the pairs of StartElements.
func StartPair(w *resp.Writer) {
	if w.RESP3 {
		w.Array(2)
	}
}
