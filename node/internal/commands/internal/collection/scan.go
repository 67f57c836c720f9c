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
	bare    bool // NOVALUES or NOSCORES
	reply   *resp.Writer
	start   int // of the matches in the reply
	length  int
}

// ParseScan parses MATCH and COUNT for a collection of some length. As in Redis,
// they are not looked at if it is missing.
func ParseScan(c *engine.Call, length int) (Scan, error) { return parseScan(c, length, "") }

// ParseHashScan is ParseScan that also takes NOVALUES.
func ParseHashScan(c *engine.Call, length int) (Scan, error) { return parseScan(c, length, "NOVALUES") }

// ParseSortedSetScan is ParseScan that also takes NOSCORES.
func ParseSortedSetScan(c *engine.Call, length int) (Scan, error) {
	return parseScan(c, length, "NOSCORES")
}

// ErrNoValues is the reply to NOVALUES in any other scan.
const ErrNoValues = engine.Error("ERR NOVALUES option can only be used in HSCAN")

func parseScan(c *engine.Call, length int, bareOption string) (s Scan, err error) {
	s = Scan{Count: 10, reply: c.Reply, start: c.Reply.Len()}
	for i := 3; i < len(c.Args) && length > 0; i += 2 {
		switch {
		case bareOption != "" && c.ArgIs(i, bareOption):
			s.bare = true
			i-- // it has no value
		case c.ArgIs(i, "NOVALUES"):
			return s, ErrNoValues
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
	if s.reply.Bulk(element); s.bare {
		companions = nil
	}
	for _, companion := range companions {
		s.reply.Bulk(companion)
	}
	s.length += 1 + len(companions)
}

// Reply answers with the next cursor and the matches.
func (s *Scan) Reply(c *engine.Call, next uint64) error {
	c.Reply.ArrayAt(s.start, s.length)
	InsertCursor(c, s.start, next)
	return nil
}

// InsertCursor makes a scan's reply of the array at start. The cursor comes first, but is known last.
func InsertCursor(c *engine.Call, start int, cursor uint64) {
	var digits [20]byte
	var header [32]byte
	c.Reply.InsertAt(start, resp.AppendBulk(resp.AppendArray(header[:0], 2), strconv.AppendUint(digits[:0], cursor, 10)))
}
