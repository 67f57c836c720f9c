package types_test

import (
	"strconv"
	"strings"
	"testing"

	"github.com/slotd/slotd/internal/rdb"
	"github.com/slotd/slotd/node/internal/data/types"
	"github.com/slotd/slotd/node/internal/data/types/hash"
	"github.com/slotd/slotd/node/internal/data/types/internal/typetest"
	"github.com/slotd/slotd/node/internal/data/types/set"
	"github.com/slotd/slotd/node/internal/data/types/zset"
)

// Each layout is loaded in a way of its own, and one set of codecs reads them all in turn.
func TestAPayloadIsRefusedIfAndOnlyIfItRepeatsAMember(t *testing.T) {
	codecs := types.NewRegistry(hash.Type(), set.Type(), zset.Type()).Codecs(typetest.UsualLimits())
	for _, kind := range []rdb.Type{rdb.Hash, rdb.Set, rdb.SortedSet} {
		for _, n := range []int{2, 128, 129, 513, 1100} {
			for _, prefix := range []string{"", "m"} {
				for _, last := range []int{0, n - 2, n - 1} {
					payload, _ := rdb.AppendPayload(nil, kind, false, func(w *rdb.Writer) {
						w.Count(n)
						for i := range n {
							number := i
							if i == n-1 {
								number = last
							}
							if w.String([]byte(prefix + strconv.Itoa(number))); kind == rdb.Hash {
								w.String(nil)
							} else if kind == rdb.SortedSet {
								w.Score(float64(i))
							}
						}
					})
					_, err := codecs.ParsePayload(payload)
					if codecs.Release(); (err == nil) != (last == n-1) || err != nil && !strings.Contains(err.Error(), "twice") {
						t.Errorf("type %d with %d members, of which the last is %s%d: %v", kind, n, prefix, last, err)
					}
				}
			}
		}
	}
}
