package streamcmd

import (
	"bytes"
	"math"

	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/data/store"
	"github.com/slotd/slotd/node/internal/data/types"
	"github.com/slotd/slotd/node/internal/data/types/stream"
	"github.com/slotd/slotd/node/internal/engine"
)

// addition is a parsed XADD.
type addition struct {
	trim            trimOptions
	origin          origin
	onlyIfExists    bool
	id              stream.ID
	autoMs, autoSeq bool
	pairs           [][]byte
}

func (a *addition) parse(c *engine.Call) error {
	i := 2
	for i < len(c.Args) {
		if c.ArgIs(i, "NOMKSTREAM") {
			a.onlyIfExists = true
			i++
			continue
		}
		taken, err := a.trim.parse(c, i)
		if taken == 0 && err == nil {
			taken, err = a.origin.parse(c, i)
		}
		if err != nil {
			return err
		}
		if taken == 0 {
			if err := a.parseID(c.Arg(i)); err != nil {
				return err
			}
			a.pairs = c.Args[i+1:]
			break
		}
		i += taken
	}
	if err := a.trim.finish(c, false); err != nil {
		return err
	}
	switch {
	case len(a.pairs) == 0 || len(a.pairs)%2 != 0:
		return c.ErrArity()
	case !a.autoSeq && a.id.IsZero():
		return engine.Error("ERR The ID specified in XADD must be greater than 0-0")
	case a.origin.producer == nil:
	case !a.autoMs && !c.Client.Replay:
		return engine.Error("ERR syntax error, IDMP/IDMPAUTO can be used only with auto-generated IDs")
	case a.origin.message == nil:
		a.origin.message = contentID(a.pairs)
	}
	return nil
}

func (a *addition) parseID(arg []byte) (err error) {
	if string(arg) == "*" {
		a.autoMs, a.autoSeq = true, true
		return nil
	}
	if ms, seq, _ := bytes.Cut(arg, []byte("-")); string(seq) == "*" {
		a.autoSeq, arg = true, ms
	}
	a.id, err = parseID(arg)
	return err
}

// chooseID fills in the parts of the ID that the client left to the stream.
func (a *addition) chooseID(s *stream.Stream, nowMs int64) (stream.ID, error) {
	next, ok := s.NextID(nowMs)
	id := a.id
	switch {
	case !ok:
		return id, engine.Error("ERR The stream has exhausted the last possible ID, unable to add more items")
	case a.autoMs:
		return next, nil
	case a.autoSeq && id.Ms == s.LastID.Ms && s.LastID.Seq < math.MaxUint64:
		id.Seq = s.LastID.Seq + 1
	}
	if !s.LastID.Less(id) {
		return id, engine.Error("ERR The ID specified in XADD is equal or smaller than the target stream top item")
	}
	return id, nil
}

func xadd(c *engine.Call) error {
	var a addition
	if err := a.parse(c); err != nil {
		return err
	}
	key := c.Arg(1)
	s, err := writeStream(c, key)
	if err != nil || s == nil && a.onlyIfExists {
		c.Reply.Null()
		return err
	}
	missing := s == nil
	if missing {
		s = stream.New()
	}
	if a.origin.producer != nil {
		if id, found := a.origin.duplicateIn(c, s); found {
			replyID(c.Reply, id)
			return nil
		}
		if err := c.AdmitNewer(stream.ProducersFeature); err != nil {
			return err
		}
	}
	id, err := a.chooseID(s, c.Now())
	if err != nil {
		return err
	}
	if stream.PayloadSize(a.pairs) > stream.MaxEntryBytes {
		return engine.Error("ERR Elements are too large to be stored")
	}

	s.Append(id, a.pairs, &c.Config.Limits)
	plain := a.trim.references <= keepReferences
	trimmed := a.trim.given && plain && s.Trim(a.trim.Trim) > 0
	if missing {
		create(c, key, s)
		s, _ = writeStream(c, key) // so that Changed counts what is added below
	} else {
		c.Signal(key)
	}
	idText := idArg(c, id)
	if c.Journaling() {
		effect := append(make([][]byte, 0, 16), key)
		if trimmed {
			effect = append(effect, []byte("MAXLEN"), c.IntArg(int64(s.Len())))
		}
		c.Propagate("XADD", append(append(effect, idText), a.pairs...)...)
	}
	if a.origin.producer != nil {
		a.origin.record(c, s, id)
	}
	if a.trim.given && !plain {
		trimmed = a.trim.apply(c, s) > 0
	}
	c.Changed(key, config.NotifyStream, "xadd")
	if trimmed {
		c.Notify(key, config.NotifyStream, "xtrim")
	}
	c.Reply.Bulk(idText)
	return nil
}

func create(c *engine.Call, key []byte, s *stream.Stream) {
	c.Set(key, types.Value{Kind: types.Stream, Object: s}, store.NoExpiry)
}
