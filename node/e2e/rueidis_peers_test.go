//go:build peers

package e2e

import (
	"fmt"
	"testing"
	"time"

	"github.com/redis/rueidis"

	"github.com/slotd/slotd/internal/testproc"
)

func TestRueidis(t *testing.T) {
	t.Parallel()
	nodes := startCluster(t, 3, 0)
	client, err := rueidis.NewClient(rueidis.ClientOption{InitAddress: nodes.addrs()[:1]})
	if err != nil {
		t.Fatal(err)
	}
	defer client.Close()

	keys := spreadKeys("rueidis")
	var sets rueidis.Commands
	for _, key := range keys {
		sets = append(sets, client.B().Set().Key(key).Value(key).Build())
	}
	for _, reply := range client.DoMulti(t.Context(), sets...) {
		if err := reply.Error(); err != nil {
			t.Fatal(err)
		}
	}
	values, err := rueidis.MGet(client, t.Context(), keys)
	if err != nil {
		t.Fatal(err)
	}
	for _, key := range keys {
		value := values[key]
		if got, err := value.ToString(); err != nil || got != key {
			t.Errorf("%s: %q, %v", key, got, err)
		}
	}
	nodes.expectSpread(t, "rueidis", len(keys))

	// The entries outlive the test, so only an invalidation can bring the new value.
	for _, key := range keys {
		cached := func() rueidis.RedisResult {
			return client.DoCache(t.Context(), client.B().Get().Key(key).Cache(), time.Hour)
		}
		if first, second := cached(), cached(); first.IsCacheHit() || !second.IsCacheHit() {
			t.Fatalf("%s: the reads gave %s and %s", key, first.String(), second.String())
		}
		if err := client.Do(t.Context(), client.B().Set().Key(key).Value("changed").Build()).Error(); err != nil {
			t.Fatal(err)
		}
		testproc.Eventually(t, func() error {
			if got, _ := cached().ToString(); got != "changed" {
				return fmt.Errorf("the cache has %q for %s", got, key)
			}
			return nil
		})
	}
}
