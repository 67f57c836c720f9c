package diagcmd

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/engine/stats"
	"github.com/slotd/slotd/node/internal/observe/latency"
)

func (o *Observer) latest(c *engine.Call) error {
	all := o.latency.All()
	c.Reply.Array(len(all))
	for _, h := range all {
		c.Reply.Array(4)
		c.Reply.BulkString(h.Event)
		c.Reply.Int64(h.Latest().UnixSec)
		c.Reply.Int64(h.Latest().Took.Milliseconds())
		c.Reply.Int64(h.Worst.Milliseconds())
	}
	return nil
}

func (o *Observer) history(c *engine.Call) error {
	h, _ := o.latency.History(string(c.Arg(2)))
	c.Reply.Array(len(h.Samples))
	for _, sample := range h.Samples {
		c.Reply.Array(2)
		c.Reply.Int64(sample.UnixSec)
		c.Reply.Int64(sample.Took.Milliseconds())
	}
	return nil
}

func (o *Observer) resetLatency(c *engine.Call) error {
	var forgotten int
	for _, h := range o.latency.All() {
		named := slices.ContainsFunc(c.Args[2:], func(name []byte) bool { return engine.Is(name, h.Event) })
		if (named || len(c.Args) == 2) && o.latency.Reset(h.Event) {
			forgotten++
		}
	}
	c.Reply.Int(forgotten)
	return nil
}

func spread(samples []latency.Sample) (low, mean, high time.Duration) {
	low = samples[0].Took
	for _, sample := range samples {
		low, mean, high = min(low, sample.Took), mean+sample.Took, max(high, sample.Took)
	}
	return low, mean / time.Duration(len(samples)), high
}

func (o *Observer) graph(c *engine.Call) error {
	const width = 56
	h, found := o.latency.History(string(c.Arg(2)))
	if !found {
		return engine.Errorf("ERR No samples available for event '%.128s'", c.Arg(2))
	}
	low, _, high := spread(h.Samples)
	var text strings.Builder
	fmt.Fprintf(&text, "%s - high %d ms, low %d ms (all time high %d ms)\n",
		h.Event, high.Milliseconds(), low.Milliseconds(), h.Worst.Milliseconds())
	for _, sample := range h.Samples {
		bar := strings.Repeat("#", max(int(width*sample.Took/high), 1))
		fmt.Fprintf(&text, "%6ds ago %6d ms %s\n", c.Now()/1000-sample.UnixSec, sample.Took.Milliseconds(), bar)
	}
	c.Reply.Verbatim(text.String())
	return nil
}

func (o *Observer) doctor(c *engine.Call) error {
	var text strings.Builder
	for _, h := range o.latency.All() {
		_, mean, _ := spread(h.Samples)
		fmt.Fprintf(&text, "%s: %d recent spikes, of %d ms on average. The worst ever took %d ms.\n",
			h.Event, len(h.Samples), mean.Milliseconds(), h.Worst.Milliseconds())
		if h.Event == "command" {
			text.WriteString("  SLOWLOG GET names the commands. Look for ones that walk a large key or the whole keyspace.\n")
		} else {
			text.WriteString("  These commands do little work, so they waited: for a slow command on their slot, or for the processor.\n")
		}
	}
	if threshold := c.Config.LatencyMonitorThreshold; threshold == 0 {
		text.WriteString("Delays are not being recorded. To start: CONFIG SET latency-monitor-threshold <milliseconds>\n")
	} else if text.Len() == 0 {
		fmt.Fprintf(&text, "Nothing has taken %d ms or longer.\n", threshold.Milliseconds())
	}
	c.Reply.Verbatim(text.String())
	return nil
}

// LATENCY HISTOGRAM [command...]
//
// A command's name stands for its subcommands too.
func histogram(c *engine.Call) error {
	c.PublishCounts()
	counters := c.Engine().Stats(true)
	start, n := c.Reply.Len(), 0
	for cmd := range c.Engine().Table.All() {
		parent, _, _ := strings.Cut(cmd.FullName(), "|")
		named := func(name []byte) bool { return engine.Is(name, parent) || engine.Is(name, cmd.FullName()) }
		if s := counters.Of(cmd.ID()); s.Calls > 0 && (len(c.Args) == 2 || slices.ContainsFunc(c.Args[2:], named)) {
			c.Reply.BulkString(cmd.FullName())
			writeHistogram(c, s)
			n++
		}
	}
	c.Reply.MapAt(start, n)
	return nil
}

func writeHistogram(c *engine.Call, s *stats.Command) {
	c.Reply.Map(2)
	c.Reply.BulkString("calls")
	c.Reply.Int64(s.Calls)
	c.Reply.BulkString("histogram_usec")
	start, n := c.Reply.Len(), 0
	var cumulative int64
	for bucket, calls := range s.Latency {
		if cumulative += calls; calls > 0 {
			c.Reply.Int64(stats.BucketLimit(bucket).Microseconds())
			c.Reply.Int64(cumulative)
			n++
		}
	}
	c.Reply.MapAt(start, n)
}
