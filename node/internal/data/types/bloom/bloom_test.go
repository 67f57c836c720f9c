package bloom

import (
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"strconv"
	"testing"
)

func unlimited(int64) error { return nil }

func item(prefix string, i int) []byte { return strconv.AppendInt([]byte(prefix), int64(i), 10) }

// filled adds distinct items until the filter counts so many, and returns how many that took.
func filled(t *testing.T, o Options, prefix string, count int64) (f *Filter, offered int) {
	t.Helper()
	f, err := New(o)
	for added := int64(0); err == nil && added < count; offered++ {
		var isNew bool
		if isNew, err = f.Add(item(prefix, offered), unlimited); isNew {
			added++
		}
	}
	if err != nil {
		t.Fatal(err)
	}
	return f, offered
}

func found(f *Filter, prefix string, items int) (n int) {
	for i := range items {
		if f.Has(item(prefix, i)) {
			n++
		}
	}
	return n
}

func fingerprint(f *Filter) string {
	sum := sha256.New()
	for number, data := range f.Chunks(0) {
		fmt.Fprintf(sum, "%d %d", number, data)
	}
	return fmt.Sprintf("%.8x", sum.Sum(nil))
}

func TestAMillionItemsStayWithinTheErrorRate(t *testing.T) {
	const items, strangers = 1_000_000, 200_000
	for _, o := range []Options{{0.01, items, 0}, {0.001, items, 2}, {0.01, 100, 2}} {
		t.Run(fmt.Sprint(o), func(t *testing.T) {
			t.Parallel()
			f, offered := filled(t, o, "member:", items)
			if lost := offered - found(f, "member:", offered); lost != 0 {
				t.Errorf("%d items are lost", lost)
			}
			// A filter far better than asked for would be wasting memory.
			if rate := float64(found(f, "stranger:", strangers)) / strangers; rate > o.ErrorRate || rate < o.ErrorRate/4 {
				t.Errorf("the error rate is %v in %d bytes", rate, f.Size())
			}
		})
	}
}

func TestSmallAndCoarseFiltersKeepTheirRateOnAverage(t *testing.T) {
	const filters, strangers = 40, 2000
	for _, o := range []Options{{0.01, 10, 0}, {0.25, 500, 0}, {0.9, 500, 0}, {0.2, 50, 1}, {1e-9, 20, 2}} {
		wrong := 0
		for i := range filters {
			f, _ := filled(t, o, fmt.Sprint(i, ":"), o.Capacity*(1+9*min(o.Expansion, 1)))
			wrong += found(f, "stranger", strangers)
		}
		if rate := float64(wrong) / (filters * strangers); rate > o.ErrorRate {
			t.Errorf("%v: the error rate is %v", o, rate)
		}
	}
}

func TestARefusedItemChangesNothing(t *testing.T) {
	errNoRoom := errors.New("no room")
	for _, tc := range []struct {
		options Options
		items   int64
		want    error
	}{
		{Options{1e-6, 5, 0}, 5, ErrFull},
		{Options{1e-6, 5, 2}, 5, errNoRoom},
		{Options{1e-6, 5, math.MaxInt64}, 5, ErrTooLarge},
		{Options{math.SmallestNonzeroFloat64, 1, 1}, MaxLayers, ErrTooLarge},
	} {
		f, _ := filled(t, tc.options, "", tc.items)
		before := fingerprint(f)
		if _, err := f.Add([]byte("more"), func(int64) error { return errNoRoom }); !errors.Is(err, tc.want) || fingerprint(f) != before {
			t.Errorf("%v: got %v, want %v and no change", tc.options, err, tc.want)
		}
		if _, err := FromHeader(f.header()); err != nil {
			t.Errorf("%v: its own header gives %v", tc.options, err)
		}
	}
	if _, err := New(Options{0.01, math.MaxInt64, 2}); !errors.Is(err, ErrTooLarge) {
		t.Errorf("a huge filter gives %v", err)
	}
}

func TestClonesDoNotSeeEachOthersItems(t *testing.T) {
	const items = 20_000
	original, _ := filled(t, Options{1e-9, items, 2}, "both", items/2)
	clone := original.Clone().(*Filter)
	for name, f := range map[string]*Filter{"original": original, "clone": clone} {
		for i := range items {
			if _, err := f.Add(item(name, i), unlimited); err != nil {
				t.Fatal(err)
			}
		}
	}
	got := []int{found(original, "clone", items), found(clone, "original", items), found(original, "original", items), found(clone, "both", items/2)}
	if fmt.Sprint(got) != fmt.Sprint([]int{0, 0, items, items / 2}) {
		t.Errorf("found %v", got)
	}
}

func TestChunksRebuildAFilterInAFormThatNeverChanges(t *testing.T) {
	original, offered := filled(t, Options{0.01, 20_000, 2}, "", 21_000)
	rebuilt, err := FromHeader(original.header())
	for number, data := range original.Chunks(HeaderChunk) {
		if err == nil {
			err = rebuilt.LoadPage(number, data)
		}
	}
	if err != nil || found(rebuilt, "", offered) != offered || rebuilt.Size() != original.Size() {
		t.Fatalf("the rebuilt filter differs: %v", err)
	}
	if got := fingerprint(rebuilt); got != "cc1d9499bca78459" {
		t.Errorf("saved filters would no longer be understood: the fingerprint is %s", got)
	}
}

func TestBadChunksAreRefused(t *testing.T) {
	f, _ := filled(t, Options{0.01, 100, 2}, "", 150)
	header := f.header()
	for at := 0; at < len(header); at += 8 {
		for _, word := range []uint64{math.MaxUint64, math.MaxInt64} {
			damaged := f.header()
			binary.LittleEndian.PutUint64(damaged[at:], word)
			if _, err := FromHeader(damaged); err == nil && (at != 16 || word != math.MaxInt64) { // any expansion is sound
				t.Errorf("%x at offset %d is accepted", word, at)
			}
		}
	}
	for _, length := range []int{0, 24, len(header) - 1} {
		if _, err := FromHeader(header[:length]); err == nil {
			t.Errorf("a header of %d bytes is accepted", length)
		}
	}
	for _, chunk := range []int64{math.MinInt64, HeaderChunk, 3, 4, math.MaxInt64} {
		if f.LoadPage(chunk, f.pages[0].bits) == nil {
			t.Errorf("the first page is accepted as chunk %d", chunk)
		}
	}
}
