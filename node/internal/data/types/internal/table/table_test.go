package table

import (
	"bytes"
	"math"
	"math/rand/v2"
	"strconv"
	"testing"
)

func key(i int) []byte { return strconv.AppendInt(nil, int64(i), 10) }

func filled(n int) *Table {
	t := New()
	for i := range n {
		t.Set(key(i), nil)
	}
	return t
}

func TestScanVisitsLastingKeysOnceWhileTheTableResizes(t *testing.T) {
	const lasting, passing = 500, 8000
	table := filled(lasting)
	visits := map[string]int{}
	for cursor, step := uint64(0), 0; step == 0 || cursor != 0; step++ {
		cursor = table.Scan(cursor, 40, func(key, _ []byte) { visits[string(key)]++ })
		for i := lasting; i < passing; i++ {
			if step%2 == 0 {
				table.Set(key(i), nil)
			} else {
				table.Delete(key(i))
			}
		}
	}
	for i := range lasting {
		if n := visits[string(key(i))]; n != 1 {
			t.Errorf("key %d was visited %d times", i, n)
		}
	}
}

func TestScanReturnsAboutCount(t *testing.T) {
	table := filled(5000)
	for _, count := range []int{1, 10, 1000} {
		visited := 0
		cursor := table.Scan(0, count, func(_, _ []byte) { visited++ })
		if cursor == 0 || visited < count || visited > 2*count+40 {
			t.Errorf("count %d visited %d pairs and gave cursor %d", count, visited, cursor)
		}
	}
	visited := 0
	if cursor := table.Scan(0, math.MaxInt, func(_, _ []byte) { visited++ }); cursor != 0 || visited != 5000 {
		t.Errorf("the largest count visited %d pairs and gave cursor %d", visited, cursor)
	}
}

func TestRandomIsUniformAcrossUnevenSegments(t *testing.T) {
	table := filled(3000)
	// Thinning one half of the positions leaves segments of very different loads.
	for i := range 3000 {
		if hashOf(key(i)).position() < positions/2 && i%50 != 0 {
			table.Delete(key(i))
		}
	}
	const mean = 200
	draws := map[string]int{}
	for range mean * table.Len() {
		key, _ := table.Random()
		draws[string(key)]++
	}
	for key := range table.Each {
		// Eight standard deviations.
		if n := draws[string(key)]; n < mean-113 || n > mean+113 {
			t.Errorf("key %s was drawn %d times, want about %d", key, n, mean)
		}
	}
}

func TestDeletingGivesMemoryBack(t *testing.T) {
	table := filled(50000)
	for i := 3; i < 50000; i++ {
		table.Delete(key(i))
	}
	if len(table.directory) != 1 || table.Size() > 512 {
		t.Errorf("three keys take %d bytes and %d directory entries", table.Size(), len(table.directory))
	}
}

func TestRewritingValuesOfAnyLengthKeepsTheAccounts(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	table, model := New(), map[int][]byte{}
	for step := range 60000 {
		i := random.IntN(900)
		if random.IntN(4) == 0 {
			table.Delete(key(i))
			delete(model, i)
			continue
		}
		// Mostly as long as fits inline, which takes the heaps close to their bound.
		length := []int{250, 250, 250, random.IntN(400)}[random.IntN(4)]
		model[i] = bytes.Repeat([]byte{byte(step)}, length)
		table.Set(key(i), model[i])
	}
	for i, want := range model {
		if got, _ := table.Get(key(i)); !bytes.Equal(got, want) {
			t.Fatalf("key %d has the wrong value", i)
		}
	}
	sum := 0
	for _, s := range table.segments {
		sum += s.size()
	}
	if table.Len() != len(model) || table.bytes != sum {
		t.Errorf("%d pairs in %d bytes, want %d in %d", table.Len(), table.bytes, len(model), sum)
	}
}
