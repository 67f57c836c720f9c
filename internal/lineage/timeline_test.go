package lineage

import (
	"math"
	"testing"
)

var first, second, third = Tenure{1, 10}, Tenure{1, 11}, Tenure{4, 5}

func TestAPositionNamesTheTenureOfItsLastByte(t *testing.T) {
	timeline := Timeline{}.Extend("ab", first, 100).Extend("ab", second, 200).Extend("ab", third, 300)
	for offset, want := range map[int64]Position{
		99: {}, 100: {first, 100}, 200: {first, 200}, 201: {second, 201}, 300: {second, 300}, 301: {third, 301},
	} {
		if got := timeline.At(offset); got != want {
			t.Errorf("at %d: got %v, want %v", offset, got, want)
		}
	}
	if timeline.At(301).Compare(Position{second, 5000}) <= 0 {
		t.Error("writes that a later primary has undone outrank its own")
	}
}

func TestWritesCountOnlyOnceTheNodeLeads(t *testing.T) {
	timeline := Timeline{}.Extend("ab", first, 0).Suspend(50)
	if got := ParseTimeline(timeline.Suspend(70).String()).At(90); got != (Position{first, 50}) {
		t.Errorf("while suspended: got %v", got)
	}
	if got := timeline.Extend("ab", second, 90).At(51); got != (Position{second, 51}) {
		t.Errorf("afterwards: got %v", got)
	}
}

func TestAPromotedReplicaDropsTheTenuresThatItHasNotReached(t *testing.T) {
	timeline := Timeline{}.Extend("ab", first, 10).Extend("ab", second, 200)
	for offset, want := range map[int64]string{150: "ab,1.10@10,4.5@150", 5: "ab,4.5@5"} {
		if got := timeline.Suspend(offset).Extend("ab", third, offset).String(); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
	if got := timeline.Extend("cd", third, 300).String(); got != "cd,4.5@300" {
		t.Errorf("in another shard: got %s", got)
	}
}

func TestIncludes(t *testing.T) {
	timeline := Timeline{}.Extend("ab", first, 0).Extend("ab", third, 200)
	for p, want := range map[Position]bool{
		{first, 200}: true, {first, 201}: false, {second, 100}: false, {third, 300}: true, {third, 301}: false, {}: false,
	} {
		if timeline.Includes(p, 300) != want {
			t.Errorf("%v: want %t", p, want)
		}
	}
}

func TestTheLongestLineFitsAnAnnotation(t *testing.T) {
	var timeline Timeline
	for i := range int64(100) {
		timeline = timeline.Extend("0123456789012345678901234567890123456789", Tenure{math.MaxInt64, math.MaxInt64 - 100 + uint64(i)}, 1<<61+i)
	}
	if text := timeline.String(); len(text) > 1000 || ParseTimeline(text).String() != text {
		t.Errorf("%d bytes: %s", len(text), text)
	}
}

func TestADamagedLineNamesNoShard(t *testing.T) {
	for _, text := range []string{"", "ab", ",1.1@0", "a\r\nb,1.1@0", "ab,1.1@x", "ab,1@0", "ab,0.0@0", "ab,1.1@5,2.1@4", "ab,1.1@0,0.0@1,2.1@2"} {
		if timeline := ParseTimeline(text); !timeline.IsZero() || timeline.Shard != "" {
			t.Errorf("%q: got %v", text, timeline)
		}
	}
}
