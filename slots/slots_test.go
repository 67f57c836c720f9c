package slots_test

import (
	"maps"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/slotd/slotd/slots"
)

func TestForKey(t *testing.T) {
	for key, want := range map[string]slots.Slot{
		"": 0, "123456789": 0x31C3, "foo": 12182, "bar": 5061, "x{foo}y": 12182,
	} {
		if got := slots.ForKey([]byte(key)); got != want {
			t.Errorf("ForKey(%q) = %d, want %d", key, got, want)
		}
	}
}

func TestHashTag(t *testing.T) {
	for key, want := range map[string]slots.Slot{
		"plain":    7143,  // the slot of plain
		"{user}.a": 5474,  // the slot of user
		"a{b}{c}":  3300,  // the slot of b
		"{}":       15257, // the slot of {}
		"{{a}}":    10276, // the slot of {a
		"a{}{b}":   15033, // the slot of a{}{b}
		"a{b":      13340, // the slot of a{b
		"a}b{":     6027,  // the slot of a}b{
		"}{a}":     15495, // the slot of a
	} {
		if got := slots.ForKey([]byte(key)); got != want {
			t.Errorf("ForKey(%q) = %d, want %d", key, got, want)
		}
	}
}

func TestParseRangeNamesTheCause(t *testing.T) {
	for text, want := range map[string]string{
		"20000":   "slot 20000 is out of range (0-16383)",
		"0-16384": "slot 16384 is out of range (0-16383)",
		"9-3":     "slot range 9-3 ends before it starts",
		"-1":      `"" is not a slot number`,
		"1-x":     `"x" is not a slot number`,
	} {
		if _, err := slots.ParseRange(text); err == nil || err.Error() != want {
			t.Errorf("ParseRange(%q) = %v, want %s", text, err, want)
		}
	}
}

func TestSetMatchesAMap(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var set slots.Set
		model := map[slots.Slot]bool{}
		for range rapid.IntRange(0, 20).Draw(t, "steps") {
			first := rapid.IntRange(0, slots.Count-1).Draw(t, "first")
			last := min(first+rapid.IntRange(0, 200).Draw(t, "more"), slots.Count-1)
			other := slots.SetOf(slots.Range{First: slots.Slot(first), Last: slots.Slot(last)})
			switch rapid.IntRange(0, 9).Draw(t, "operation") {
			case 9:
				set.Intersect(&other)
				maps.DeleteFunc(model, func(s slots.Slot, _ bool) bool { return !other.Has(s) })
			case 8, 7:
				set.RemoveAll(&other)
				maps.DeleteFunc(model, func(s slots.Slot, _ bool) bool { return other.Has(s) })
			case 6:
				set.Remove(slots.Slot(first))
				delete(model, slots.Slot(first))
			default:
				set.AddAll(&other)
				for s := first; s <= last; s++ {
					model[slots.Slot(s)] = true
				}
			}
		}
		want := slices.Sorted(maps.Keys(model))
		if !slices.Equal(slices.Collect(set.All()), want) || set.Len() != len(want) || set.IsEmpty() != (len(want) == 0) {
			t.Fatalf("set is %s, want %v", set.String(), want)
		}
		var reread slots.Set
		for _, r := range set.Ranges() {
			parsed, err := slots.ParseRange(r.String())
			if err != nil {
				t.Fatal(err)
			}
			reread.AddRange(parsed)
		}
		if reread != set {
			t.Fatalf("%s reads back as %s", set.String(), reread.String())
		}
	})
}

func TestSetString(t *testing.T) {
	set := slots.SetOf(slots.Range{First: 0, Last: 63}, slots.Range{First: 64, Last: 70}, slots.Range{First: 16383, Last: 16383})
	if got := set.String(); got != "0-70 16383" {
		t.Errorf("got %q", got)
	}
}

func TestHasTag(t *testing.T) {
	for prefix, want := range map[string]bool{"": false, "plain": false, "a{b": false, "a{}{b}": false, "{a}": true, "}{a}b": true} {
		if got := slots.HasTag([]byte(prefix)); got != want {
			t.Errorf("HasTag(%q) = %v", prefix, got)
		}
	}
}
