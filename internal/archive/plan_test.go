package archive

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/slotd/slotd/internal/following"
	"github.com/slotd/slotd/slots"
)

// catalogOf has a base at time 100, in which shard a has slots 0-9 and b the rest. A
// journal is stamps such as "150 slots 0-4", and a's and b's start with the base's cut.
func catalogOf(t *testing.T, journals map[string]string) *Catalog {
	store, ctx := Dir(t.TempDir()), t.Context()
	w, _, _, err := Resume(ctx, store)
	must := func(err error) {
		if err != nil {
			t.Fatal(err)
		}
	}
	must(err)
	for shard, journal := range journals {
		run := Run{From: Position{Shard: shard, Track: shard}}
		run.To = run.From
		if claim := map[string]string{"a": "0-9", "b": "10-16383"}[shard]; claim != "" {
			journal = "90 slots " + claim + ", 99 cut c, " + journal
		}
		for text := range strings.SplitSeq(journal, ", ") {
			var stamp following.Stamp
			_, _ = fmt.Sscan(text, &stamp.UnixMs, &stamp.Kind)
			if words := strings.SplitN(text, " ", 3); len(words) == 3 {
				stamp.Text = words[2]
			}
			var p Parser
			_, err := p.Parse(stamp.Append(nil))
			must(err)
			run.Add(&p.Entry)
			run.Data = append(run.Data, p.Raw...)
		}
		w.Add(Update{Runs: []Run{run}})
	}
	must(w.Save(ctx))
	must(Manifest{Created: time.UnixMilli(100), Cut: "c", Archive: w.Head().ID, Shards: []ShardFile{
		{File: "a", Shard: "a", Slots: []string{"0-9"}}, {File: "b", Shard: "b", Slots: []string{"10-16383"}},
	}}.Write(ctx, store, BaseFolder("1Z")))
	must(w.AddBase(ctx, ListedBase{Name: "1Z", UnixMs: 100, FirstFile: 1}))
	c, err := Open(ctx, store)
	must(err)
	return c
}

func TestWhichShardASlotIsRestoredFrom(t *testing.T) {
	for name, c := range map[string]struct {
		journals map[string]string
		want     string // where slot 7 comes from at the times 125, 175 and 250
	}{
		"the target's clock is ahead":  {map[string]string{"a": "150 slots 0-4, 300", "b": "200 slots 5-16383, 300"}, "a a b"},
		"the target's clock is behind": {map[string]string{"a": "200 slots 0-4, 300", "b": "150 slots 5-16383, 300"}, "a b b"},
		"a move is called off":         {map[string]string{"a": "150 slots 0-4, 200 slots 0-9, 300", "b": "300"}, "a a a"},
		"the target is unknown":        {map[string]string{"a": "150 slots 0-4, 300", "b": "300"}, "a - -"},
		"the target began empty":       {map[string]string{"a": "150 slots 0-4, 300", "b": "300", "n": "140 empty, 151 slots 5-9, 300"}, "a n n"},
		"the target was found late":    {map[string]string{"a": "150 slots 0-4, 300", "b": "300", "n": "200 slots 5-9, 300"}, "a - -"},
		"the owner's journal ends":     {map[string]string{"a": "160", "b": "200 slots 5-16383, 300"}, "a - b"},
		"keys move one by one":         {map[string]string{"a": "150 slots 0-9||7, 300", "b": "160 slots 10-16383|7, 300"}, "a ab ab"},
		"keys move to nobody known":    {map[string]string{"a": "150 slots 0-9||7, 300", "b": "300"}, "a - -"},
	} {
		catalog, wanted := catalogOf(t, c.journals), slots.SetOf(slots.Range{First: 7, Last: 7})
		var got []string
		for _, unixMs := range []int64{125, 175, 250} {
			plan, err := catalog.Plan(&wanted, unixMs, "")
			listed := false
			for _, span := range catalog.Spans(&wanted) {
				listed = listed || span.Has(unixMs)
			}
			if listed != (err == nil) {
				t.Errorf("%s: at %d the spans are %v, and the plan fails with %v", name, unixMs, catalog.Spans(&wanted), err)
			}
			from := "-"
			for i := 0; err == nil && i < len(plan.Sources); i++ {
				from = strings.TrimPrefix(from, "-") + plan.Sources[i].Track.Shard
			}
			got = append(got, from)
		}
		if strings.Join(got, " ") != c.want {
			t.Errorf("%s: got %q, want %s", name, got, c.want)
		}
	}
}
