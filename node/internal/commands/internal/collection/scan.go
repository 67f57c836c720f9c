package collection

import (
	"strconv"

	"github.com/slotd/slotd/internal/glob"
	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/node/internal/engine"
)

// Scan is one call of HSCAN, SSCAN or ZSCAN.
type Scan struct {
	Count   int
	pattern []byte
	matches resp.Writer // they come after the next cursor, which is known last
	length  int
}

// ParseScan parses MATCH and COUNT for a collection of some length. As in Redis,
// they are not looked at if it is missing.
func ParseScan(c *engine.Call, length int) (s Scan, err error) {
	const usualBytes = 1 << 10
	s.Count = 10
	s.matches.Reset(c.Scratch(usualBytes))
	for i := 3; i < len(c.Args) && length > 0; i += 2 {
		switch {
		case i+1 == len(c.Args):
			return s, engine.ErrSyntax
		case c.ArgIs(i, "MATCH"):
			s.pattern = c.Arg(i + 1)
		case c.ArgIs(i, "COUNT"):
			if s.Count, err = c.Int(i + 1); err != nil {
				return s, err
			}
			if s.Count < 1 {
				return s, engine.ErrSyntax
			}
		default:
			return s, engine.ErrSyntax
		}
	}
	return s, nil
}

// Offer adds an element to the reply if it matches, and then what goes with it.
func (s *Scan) Offer(element []byte, companions ...[]byte) {
	if s.pattern != nil && string(s.pattern) != "*" && !glob.Match(s.pattern, element) {
		return
	}
	s.matches.Bulk(element)
	for _, companion := range companions {
		s.matches.Bulk(companion)
	}
	s.length += 1 + len(companions)
}

// Reply answers with the next cursor and the matches.
func (s *Scan) Reply(c *engine.Call, next uint64) error {
	if s.matches.Overflowed() {
		return engine.ErrReplyTooLarge
	}
	c.Reply.Array(2)
	c.Reply.Bulk(strconv.AppendUint(c.Scratch(20), next, 10))
	c.Reply.Array(s.length)
	c.Reply.Raw(s.matches.Bytes())
	return nil
}
