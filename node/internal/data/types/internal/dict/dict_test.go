package dict

import (
	"strconv"
	"testing"

	"github.com/slotd/slotd/node/internal/data/types/internal/packed"
)

func key(i int) []byte { return strconv.AppendInt(nil, int64(i), 10) }

func filled(n int) *Dict {
	d := new(Dict)
	d.Reset(0)
	for i := range n {
		d.Set(key(i), nil)
	}
	return d
}

func TestADictStaysPackedUpToItsLimits(t *testing.T) {
	long := filled(1)
	if long.Set(key(0), make([]byte, packed.MaxIndexedBytes-16)); long.Object() != nil {
		t.Error("a value within the limit made a table")
	}
	if long.Set(key(0), make([]byte, packed.MaxIndexedBytes)); long.Object() == nil {
		t.Error("a value above the limit made no table")
	}
	if filled(packed.MaxIndexedPairs).Object() != nil || filled(packed.MaxIndexedPairs+1).Object() == nil {
		t.Error("the limit on pairs is not where a table starts")
	}
}

func TestScanVisitsLastingKeysOnceWhileTheDictBecomesATable(t *testing.T) {
	const lasting = 600
	d, visits, steps := filled(lasting), map[string]int{}, 0
	for cursor := uint64(0); steps == 0 || cursor != 0; steps++ {
		cursor = d.Scan(cursor, 20, func(key, _ []byte) { visits[string(key)]++ })
		for i := range 50 {
			d.Set(key(lasting+steps%40*50+i), nil)
		}
	}
	if d.Object() == nil {
		t.Fatalf("the scan ended after %d steps, before there was a table", steps)
	}
	for i := range lasting {
		if n := visits[string(key(i))]; n != 1 {
			t.Errorf("key %d was visited %d times", i, n)
		}
	}
}
