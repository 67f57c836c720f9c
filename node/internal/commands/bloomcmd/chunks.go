package bloomcmd

import (
	"github.com/slotd/slotd/node/internal/data/types/bloom"
	"github.com/slotd/slotd/node/internal/engine"
)

// BF.SCANDUMP key iterator
func scanDump(c *engine.Call) error {
	f, err := readFilter(c)
	if err != nil {
		return err
	} else if f == nil {
		return errNotFound
	}
	after, err := c.Int64(2)
	if err != nil {
		return engine.Error("Second argument must be numeric")
	}
	var number int64
	var data []byte
	for number, data = range f.Chunks(after) {
		break
	}
	c.Reply.Array(2)
	c.Reply.Int64(number)
	c.Reply.Bulk(data)
	return nil
}

// BF.LOADCHUNK key iterator data
func loadChunk(c *engine.Call) error {
	number, err := c.Int64(2)
	if err != nil {
		return engine.Error("ERR Second argument must be numeric")
	}
	f, err := writeFilter(c)
	switch {
	case err != nil:
	case f != nil && number == bloom.HeaderChunk:
		err = errExists
	case f != nil:
		if err = f.LoadPage(number, c.Arg(3)); err == nil {
			changed(c)
		}
	case number == bloom.HeaderChunk:
		if f, err = bloom.FromHeader(c.Arg(3)); err == nil && f.Adopted() {
			err = c.AdmitNewer(bloom.AdoptedFeature)
		}
		if err == nil {
			err = storeFilter(c, f)
		}
	default:
		err = errNotFound
	}
	if err == nil {
		c.Reply.OK()
	}
	return err
}
