package servercmd

import (
	"fmt"
	"strings"

	"github.com/slotd/slotd/internal/version"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/slots"
)

func (n Node) info(c *engine.Call) error {
	c.PublishCounts()
	c.Reply.Verbatim(n.Info.Render(texts(c.Args[1:])...))
	return nil
}

func currentTime(c *engine.Call) error {
	now := c.Engine().Clock().Now()
	c.Reply.Array(2)
	c.Reply.BulkInt(now.Unix())
	c.Reply.BulkInt(int64(now.Nanosecond()) / 1000)
	return nil
}

// lolwut draws the slots in reading order, darker where there are more keys.
func lolwut(c *engine.Call) error {
	if c.ArgIs(1, "VERSION") && len(c.Args) > 2 {
		if _, err := c.Int(2); err != nil {
			return err
		}
	}
	const rows, columns, shades = 8, 64, ".:-=+*#@"
	var cells [rows * columns]int
	most := 1
	for slot := range slots.Slot(slots.Count) {
		cell := &cells[int(slot)*len(cells)/slots.Count]
		*cell += c.DB().SlotLen(slot)
		most = max(most, *cell)
	}
	var picture strings.Builder
	for i, keys := range cells {
		picture.WriteByte(shades[(keys*(len(shades)-1)+most-1)/most])
		if i%columns == columns-1 {
			picture.WriteByte('\n')
		}
	}
	fmt.Fprintf(&picture, "Keys by slot. slotd %s, for clients of Redis ver. %s\n", version.Slotd(), version.Redis)
	c.Reply.Verbatim(picture.String())
	return nil
}
