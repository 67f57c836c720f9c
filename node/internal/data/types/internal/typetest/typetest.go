// Package typetest holds what the tests of the collection types share.
package typetest

import (
	"bytes"
	"math"
	"runtime"
	"strconv"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/slotd/slotd/node/internal/data/types"
)

// UsualLimits returns the settings of Redis's sample configuration.
func UsualLimits() *types.Limits {
	return &types.Limits{
		HashMaxListpackEntries: 128, HashMaxListpackValue: 64,
		ListMaxListpackSize: -2,
		SetMaxIntsetEntries: 512, SetMaxListpackEntries: 128, SetMaxListpackValue: 64,
		ZsetMaxListpackEntries: 128, ZsetMaxListpackValue: 64,
	}
}

// DrawLimits draws settings that keep collections packed never, briefly or long.
func DrawLimits(t *rapid.T) *types.Limits {
	entries := rapid.SampledFrom([]int{0, 4, 128}).Draw(t, "entries")
	value := rapid.SampledFrom([]int{3, 64, 20000}).Draw(t, "value")
	return &types.Limits{
		HashMaxListpackEntries: entries, HashMaxListpackValue: value,
		ListMaxListpackSize: rapid.SampledFrom([]int{0, 5, -1, -2, -5}).Draw(t, "list size"),
		SetMaxIntsetEntries: 2 * entries, SetMaxListpackEntries: entries, SetMaxListpackValue: value,
		ZsetMaxListpackEntries: entries, ZsetMaxListpackValue: value,
	}
}

// Element generates strings on both sides of every boundary in the layouts,
// from a pool small enough that they recur.
func Element() *rapid.Generator[string] {
	pool := []string{"", "a", "b", "ab", "\x00", "\xff\xfe", "007", "-0", "+1", "9223372036854775808"}
	for _, n := range []int64{
		0, 9, 63, 64, 127, 128, 255, 256, 7935, 7936, math.MaxInt16, math.MaxInt16 + 1, 491519, 491520,
		1<<23 - 1, 1 << 23, math.MaxInt32 + 1, 1 << 39, 1 << 47, 1 << 55, math.MaxInt64,
	} {
		pool = append(pool, strconv.FormatInt(n, 10), strconv.FormatInt(-n-1, 10))
	}
	for _, length := range []int{64, 65, 127, 128, 245, 246, 253, 254, 255, 256, 1100, 4095, 4096, 17000} {
		pool = append(pool, strings.Repeat("x", length), strings.Repeat("x", length-1)+"y")
	}
	return rapid.OneOf(rapid.SampledFrom(pool), rapid.Map(rapid.IntRange(0, 3000), Member))
}

// Member returns the ith of a family of distinct short strings.
func Member(i int) string { return "member:" + strconv.Itoa(i) }

// Copy returns a value that later changes to v do not affect.
func Copy(v types.Value) types.Value {
	if v.Object != nil {
		return types.Value{Kind: v.Kind, Object: v.Object.Clone()}
	}
	return types.Value{Kind: v.Kind, Bytes: bytes.Clone(v.Bytes)}
}

// Store does what happens to a collection between two commands: its bytes move to a
// block with some room to spare, where the next command may change them in place.
func Store(t *rapid.T, c types.Collection, limits *types.Limits) {
	v := c.Value()
	if c.Len() == 0 && v.Object == nil {
		return // no key holds it
	}
	if v.Object == nil {
		v.Bytes = append(make([]byte, 0, len(v.Bytes)+rapid.IntRange(0, 200).Draw(t, "room")), v.Bytes...)
	}
	c.Load(v, limits)
	c.EditInPlace()
}

// Reload gives a collection what its own payload reads as.
func Reload(t *rapid.T, d types.Descriptor, c types.Collection, limits *types.Limits) {
	if c.Len() == 0 {
		return
	}
	codecs := types.NewRegistry(d).Codecs(limits)
	payload, err := codecs.AppendPayload(nil, c.Value(), true)
	if err != nil {
		t.Fatal(err)
	}
	v, err := codecs.ParsePayload(payload)
	if err != nil {
		t.Fatal(err)
	}
	c.Load(v, limits)
}

// CheckSize fails unless the object that build returns reports the memory that
// it keeps alive to within 5%, and that is at most maxBytes.
func CheckSize(t *testing.T, maxBytes int, build func() types.Object) {
	t.Helper()
	before := liveBytes()
	object := build()
	held := liveBytes() - before
	if size := object.Size(); size < held*95/100 || size > held*105/100 || size > maxBytes {
		t.Errorf("Size() = %d for an object that holds %d bytes; want them close, and at most %d", size, held, maxBytes)
	}
}

func liveBytes() int {
	var stats runtime.MemStats
	runtime.GC()
	runtime.GC() // empties the pools that the first one set aside
	runtime.ReadMemStats(&stats)
	return int(stats.HeapAlloc)
}

// CheckNoAllocation fails if, once warm, a thousand calls of f allocate.
func CheckNoAllocation(t *testing.T, f func()) {
	t.Helper()
	count := func() float64 {
		return testing.AllocsPerRun(1, func() {
			for range 1000 {
				f()
			}
		})
	}
	// The count is the whole process's, and now and then the runtime adds to it.
	if n := min(count(), count()); n > 0 {
		t.Errorf("1000 calls made %v allocations, want none", n)
	}
}
