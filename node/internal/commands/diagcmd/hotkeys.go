package diagcmd

import (
	"math"
	"time"

	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/observe/hotkeys"
	"github.com/slotd/slotd/slots"
)

const (
	maxHotKeys        = 64
	maxHotKeysSeconds = 1_000_000
)

// HOTKEYS START METRICS count [CPU] [NET] [COUNT k] [DURATION seconds] [SAMPLE ratio] [SLOTS count slot...]
func (o *Observer) startHotKeys(c *engine.Call) error {
	options, length, err := parseHotKeys(c)
	if err != nil {
		return err
	}
	last, session, e := o.hotKeys.Load(), hotkeys.Start(options), c.Engine()
	if last.Active() || !o.hotKeys.CompareAndSwap(last, session) {
		return engine.Error("ERR hotkey tracking session already in progress")
	}
	e.RefreshThreshold()
	if length > 0 {
		time.AfterFunc(length, func() {
			session.Stop()
			e.RefreshThreshold()
		})
	}
	c.Reply.OK()
	return nil
}

func parseHotKeys(c *engine.Call) (o hotkeys.Options, length time.Duration, err error) {
	o.Count, o.Sample = 10, 1
	if len(c.Args) < 4 || !c.ArgIs(2, "METRICS") {
		return o, 0, engine.Error("ERR METRICS parameter is required")
	}
	metrics, err := c.Int(3)
	if err != nil || metrics < 1 || metrics > 2 || 4+metrics > len(c.Args) {
		return o, 0, engine.Error("ERR METRICS count must be 1 or 2, and match the metrics that follow")
	}
	for i := 4; i < 4+metrics; i++ {
		switch {
		case c.ArgIs(i, "CPU") && !o.CPU:
			o.CPU = true
		case c.ArgIs(i, "NET") && !o.Net:
			o.Net = true
		default:
			return o, 0, engine.Error("ERR METRICS takes CPU and NET, each at most once")
		}
	}
	positive := func(i, most int) (int, error) {
		if n, err := c.Int(i + 1); err == nil && n >= 1 && n <= most {
			return n, nil
		}
		return 0, engine.Errorf("ERR %s must be between 1 and %d", c.Arg(i), most)
	}
	var n int
	for i := 4 + metrics; i < len(c.Args) && err == nil; i += 2 {
		switch {
		case i+1 == len(c.Args):
			err = engine.ErrSyntax
		case c.ArgIs(i, "COUNT"):
			o.Count, err = positive(i, maxHotKeys)
		case c.ArgIs(i, "SAMPLE"):
			o.Sample, err = positive(i, math.MaxInt32)
		case c.ArgIs(i, "DURATION"):
			n, err = positive(i, maxHotKeysSeconds)
			length = time.Duration(n) * time.Second
		case c.ArgIs(i, "SLOTS") && !c.Config.ClusterEnabled:
			err = engine.Error("ERR SLOTS parameter cannot be used in non-cluster mode")
		case c.ArgIs(i, "SLOTS"):
			if n, err = positive(i, slots.Count); err == nil {
				o.Slots, err = parseSlots(c, i+2, n)
			}
			i += n
		default:
			err = engine.ErrSyntax
		}
	}
	return o, length, err
}

func parseSlots(c *engine.Call, first, count int) (set slots.Set, _ error) {
	if first+count > len(c.Args) {
		return set, engine.Error("ERR not enough slot numbers provided")
	}
	for i := first; i < first+count; i++ {
		slot, err := c.Int(i)
		if err != nil || slot < 0 || slot >= slots.Count {
			return set, engine.Error("ERR Invalid or out of range slot")
		}
		set.Add(slots.Slot(slot))
	}
	return set, nil
}

func (o *Observer) stopHotKeys(c *engine.Call) error {
	session := o.hotKeys.Load()
	if !session.Active() {
		c.Reply.Null()
		return nil
	}
	session.Stop()
	c.Engine().RefreshThreshold()
	c.Reply.OK()
	return nil
}

func (o *Observer) resetHotKeys(c *engine.Call) error {
	if session := o.hotKeys.Load(); session.Active() || !o.hotKeys.CompareAndSwap(session, nil) {
		return engine.Error("ERR hotkey tracking session in progress, stop tracking first")
	}
	c.Reply.OK()
	return nil
}

func (o *Observer) getHotKeys(c *engine.Call) error {
	session, w := o.hotKeys.Load(), c.Reply
	if session == nil {
		w.Null()
		return nil
	}
	r := session.Report()
	w.Array(1)
	start, fields := w.Len(), 0
	field := func(name string) {
		w.BulkString(name)
		fields++
	}
	count := func(shown bool, name string, n int64) {
		if shown {
			field(name)
			w.Int64(n)
		}
	}
	field("tracking-active")
	w.Bit(r.Active)
	count(true, "sample-ratio", int64(r.Sample))
	field("selected-slots")
	writeRanges(c, &r.Slots)
	selected := !r.Slots.IsEmpty()
	count(selected && r.Sample > 1, "sampled-commands-selected-slots-us", r.Sampled.CPU.Microseconds())
	count(selected, "all-commands-selected-slots-us", r.Selected.CPU.Microseconds())
	count(true, "all-commands-all-slots-us", r.All.CPU.Microseconds())
	count(selected && r.Sample > 1, "net-bytes-sampled-commands-selected-slots", r.Sampled.Bytes)
	count(selected, "net-bytes-all-commands-selected-slots", r.Selected.Bytes)
	count(true, "net-bytes-all-commands-all-slots", r.All.Bytes)
	count(true, "collection-start-time-unix-ms", r.Started.UnixMilli())
	count(true, "collection-duration-ms", r.Length.Milliseconds())
	count(r.CPU, "total-cpu-time-user-ms", r.User.Milliseconds())
	count(r.CPU, "total-cpu-time-sys-ms", r.System.Milliseconds())
	count(r.Net, "total-net-bytes", r.All.Bytes)
	if r.CPU {
		field("by-cpu-time-us")
		writeRanking(c, r.ByCPU, int64(time.Microsecond))
	}
	if r.Net {
		field("by-net-bytes")
		writeRanking(c, r.ByNet, 1)
	}
	w.MapAt(start, fields)
	return nil
}

func writeRanges(c *engine.Call, set *slots.Set) {
	ranges := set.Ranges()
	if len(ranges) == 0 {
		ranges = []slots.Range{{Last: slots.Count - 1}}
	}
	c.Reply.Array(len(ranges))
	for _, run := range ranges {
		c.Reply.Array(1 + int(min(run.Last-run.First, 1)))
		if c.Reply.Int(int(run.First)); run.Last > run.First {
			c.Reply.Int(int(run.Last))
		}
	}
}

func writeRanking(c *engine.Call, keys []hotkeys.Key, unit int64) {
	c.Reply.Array(2 * len(keys))
	for _, key := range keys {
		c.Reply.BulkString(key.Name)
		c.Reply.Int64(key.Weight / unit)
	}
}

// HOTKEYS SAMPLE
func (o *Observer) sampleHotKeys(c *engine.Call) error {
	now, e, w := time.Now(), c.Engine(), c.Reply
	sample, started := o.sampler.Next(now)
	if started {
		e.RefreshThreshold()
		time.AfterFunc(hotkeys.SamplePeriod, func() {
			o.sampler.Expire(now)
			e.RefreshThreshold()
		})
	}
	if sample.Started.IsZero() {
		w.Null()
		return nil
	}
	w.Map(4)
	w.BulkString("age-ms")
	w.Int64(now.Sub(sample.Started).Milliseconds())
	w.BulkString("commands")
	w.Int64(sample.Commands)
	w.BulkString("keys")
	writeRanking(c, sample.Keys, 1)
	w.BulkString("slots")
	w.Array(2 * len(sample.Slots))
	for _, slot := range sample.Slots {
		w.Int(int(slot.Slot))
		w.Int64(slot.Uses)
	}
	return nil
}
