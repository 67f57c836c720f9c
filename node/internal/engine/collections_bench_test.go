package engine_test

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

// BenchmarkCollections sends the engine what redis-benchmark does with
// -P 32 -r 1000000, against collections of about a million elements.
func BenchmarkCollections(b *testing.B) {
	const elements, depth = 1 << 20, 32
	const lpush, sadd, zadd = "LPUSH list xxx", "SADD set element:%012d", "ZADD zset 0 element:%012d"
	pipelines := func(format string) [][]byte {
		random, all := rand.New(rand.NewPCG(1, 1)), make([][]byte, elements/depth)
		for i := range elements {
			request := format
			if strings.Contains(format, "%") {
				request = fmt.Sprintf(format, random.IntN(elements))
			}
			all[i/depth] = resp.AppendCommand(all[i/depth], strings.Fields(request)...)
		}
		return all
	}
	for _, load := range []struct{ measured, fill string }{
		{measured: lpush},
		{measured: "RPOP list", fill: lpush},
		{measured: "LRANGE list 0 99", fill: lpush},
		{measured: sadd},
		{measured: "SPOP set", fill: sadd},
		{measured: "HSET hash element:%012d xxx"},
		{measured: zadd},
		{measured: "ZPOPMIN zset", fill: zadd},
	} {
		b.Run(strings.Fields(load.measured)[0], func(b *testing.B) {
			d, measured := newDirect(b, nodetest.Start(b)), pipelines(load.measured)
			var fill [][]byte
			if load.fill != "" {
				fill = pipelines(load.fill)
			}
			b.ResetTimer()
			for i := 0; i*depth < b.N; i++ {
				// Refilling at half way keeps the pops from running dry.
				if fill != nil && i%(len(fill)/2) == 0 {
					b.StopTimer()
					for _, pipeline := range fill {
						d.worker.Serve(d.client, pipeline)
					}
					b.StartTimer()
				}
				d.worker.Serve(d.client, measured[i%len(measured)])
			}
		})
	}
}
