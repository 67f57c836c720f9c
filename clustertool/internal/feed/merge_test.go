package feed

import (
	"context"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/slotd/slotd/internal/archive"
	"github.com/slotd/slotd/internal/following"
	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/slots"
)

type lastWords []string

func (l *lastWords) Change(c Change) error {
	*l = append(*l, string(c.Args[len(c.Args)-1]))
	return nil
}
func (*lastWords) Undone(string, *slots.Set) error { return nil }
func (*lastWords) Pause(func() string) error       { return nil }

// streamOf reads entries such as "@100 slots 3300" and "SET b 1", parted by commas.
func streamOf(journal string) *stream {
	entries, parser, position := strings.Split(journal, ", "), new(archive.Parser), new(archive.Position)
	return &stream{entry: &parser.Entry, position: position, next: func(context.Context) (bool, error) {
		if parser.Raw != nil {
			position.Pass(&parser.Entry)
		}
		if len(entries) == 0 {
			return false, nil
		}
		raw := resp.AppendCommand(nil, strings.Fields(entries[0])...)
		var stamp following.Stamp
		if n, _ := fmt.Sscanf(entries[0], "@%d %s %s", &stamp.UnixMs, &stamp.Kind, &stamp.Text); n > 0 {
			raw = stamp.Append(nil)
		}
		entries = entries[1:]
		return parser.Parse(raw)
	}}
}

// The key b is in slot 3300.
func TestTheOrderWhereAKeyChangesShards(t *testing.T) {
	for name, c := range map[string]struct{ target, source string }{
		"an atomic move to a slow clock": {
			"@10 move, SET b copy, @20 slots 3300, SET b 2", "@0 slots 3300, @9000, SET b 1, @9001 slots 7, @9002 move, DEL b",
		},
		"a move by keys to a slow clock": {
			"@10 slots |3300, @20 move, SET b copy, @20, SET b 2", "@0 slots 3300, @900, SET b 1, @900 move, DEL b, @5000",
		},
		"flushes while a slot is open": {
			"@10 slots |3300, SET b 1, @30, FLUSHALL 2", "@0 slots 3300, @31, FLUSHALL 3, @5000",
		},
	} {
		var got lastWords
		m := &merger{
			filter: Filter{UntilMs: math.MaxInt64, Pattern: "*"}, listener: &got, streams: []*stream{streamOf(c.target), streamOf(c.source)},
			commands: archive.Commands{"set": {Keys: []archive.KeySpec{{Index: 1}}}},
		}
		for more := true; more; {
			var err error
			if more, err = m.step(t.Context()); err != nil {
				t.Fatal(err)
			}
		}
		if text := strings.Join(got, " "); text != "1 2" && text != "1 2 3" {
			t.Errorf("%s: got %s", name, text)
		}
	}
}
