package engine_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/slotd/slotd/internal/testproc"
	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

// fill runs a command for each i below count, in pipelines, and returns how many failed.
func fill(c *nodetest.Conn, count int, command func(i int) string) (failed int) {
	const depth = 500
	for first := 0; first < count; first += depth {
		var pipeline []byte
		for i := first; i < min(first+depth, count); i++ {
			pipeline = append(append(pipeline, command(i)...), '\r', '\n')
		}
		c.SendRaw(pipeline)
		for range min(depth, count-first) {
			if c.Receive().Err() != nil {
				failed++
			}
		}
	}
	return failed
}

func survivors(c *nodetest.Conn, pattern string) int { return len(c.Do("KEYS", pattern).Elements) }

func TestKeysThatAreNeverReadAgainGiveTheirMemoryBack(t *testing.T) {
	n := nodetest.Start(t)
	c, value := n.Dial(), strings.Repeat("v", 1000)
	fill(c, 30_000, func(i int) string {
		if i%100 == 0 {
			return fmt.Sprintf("SET lasting%d %s EX 1000", i, value)
		}
		return fmt.Sprintf("SET {%d}%d %s PX 300", i%2*i, i, value)
	})
	testproc.Eventually(t, func() error {
		keys, _ := n.Engine.Store.DB(0).Len()
		if resident := n.Engine.Store.Memory().Resident; keys != 300 || resident > 10<<20 {
			return fmt.Errorf("%d keys in %d resident bytes", keys, resident)
		}
		return nil
	})
	if got := survivors(c, "lasting*"); got != 300 {
		t.Errorf("%d of the lasting keys are left", got)
	}
}

func TestEveryPolicyHoldsTheLimit(t *testing.T) {
	const limit = 3 << 20
	value := strings.Repeat("v", 500)
	for _, policy := range []string{"allkeys-lru", "allkeys-lfu", "allkeys-random", "volatile-lru", "volatile-lfu", "volatile-random", "volatile-ttl"} {
		t.Run(policy, func(t *testing.T) {
			n := nodetest.Start(t, "--maxmemory", fmt.Sprint(limit), "--maxmemory-policy", policy)
			c := n.Dial()
			fill(c, 200, func(i int) string { return fmt.Sprintf("SET persistent%d v", i) })
			fill(c, 200, func(i int) string { return fmt.Sprintf("SET late%d v EX 100000", i) })
			together(n, 2, func(client int, c *nodetest.Conn) {
				c.Do("SELECT", fmt.Sprint(client))
				if failed := fill(c, 8000, func(i int) string { return fmt.Sprintf("SET k%d %s EX 1000", i, value) }); failed > 0 {
					t.Errorf("%d writes failed", failed)
				}
			})
			if used := n.Engine.UsedMemory(); used > limit+64<<10 || used < limit*3/4 {
				t.Errorf("%d bytes are used", used)
			}
			if got := survivors(c, "persistent*"); strings.HasPrefix(policy, "volatile") != (got == 200) {
				t.Errorf("%d of 200 keys without an expiry are left", got)
			}
			if got := survivors(c, "late*"); policy == "volatile-ttl" && got < 195 {
				t.Errorf("%d of the 200 keys that expire last are left", got)
			}
		})
	}
}

func TestEvictionSparesTheKeysInUse(t *testing.T) {
	value := strings.Repeat("v", 500)
	for _, policy := range []string{"allkeys-lru", "allkeys-lfu"} {
		n := nodetest.Start(t, "--maxmemory-policy", policy)
		c := n.Dial()
		// The cold keys share a slot, which must not shield them.
		fill(c, 1000, func(i int) string { return fmt.Sprintf("SET hot%d %s", i, value) })
		fill(c, 4000, func(i int) string { return fmt.Sprintf("SET {cold}%d %s", i, value) })
		c.Expect("SET clock 1 PX 100", "OK")
		c.Await("EXISTS clock", "0")
		fill(c, 3000, func(i int) string { return fmt.Sprintf("GET hot%d", i%1000) })
		limit := n.Engine.UsedMemory() - 1<<20
		c.Expect(fmt.Sprint("CONFIG SET maxmemory ", limit), "OK")
		testproc.Eventually(t, func() error {
			if used := n.Engine.UsedMemory(); used > limit {
				return fmt.Errorf("%d bytes are used", used)
			}
			return nil
		})
		if hot := survivors(c, "hot*"); hot < 980 {
			t.Errorf("%s: %d of 1000 hot keys are left", policy, hot)
		}
	}
}

func TestFullNodeRefusesWritesButReadsAndDeletes(t *testing.T) {
	const oom = "-OOM command not allowed when used memory > 'maxmemory'."
	for _, policy := range []string{"noeviction", "volatile-lru"} {
		c := nodetest.Start(t, "--maxmemory", "2mb", "--maxmemory-policy", policy).Dial()
		c.Expect("SET small v", "OK")
		c.Expect("SETRANGE big 2000000 x", "2000001")
		c.Expect("SET more v", oom)
		c.Expect("GET small", `"v"`)
		if got := transact(c, "SET more v").Text; !strings.HasPrefix(got, "EXECABORT") {
			t.Errorf("EXEC gave %q", got)
		}
		c.Expect("DEL big", "1")
		c.Expect("SET more v", "OK")
	}
}

func TestLargeCollectionsCountAgainstTheLimit(t *testing.T) {
	n := nodetest.Start(t)
	c, empty := n.Dial(), n.Engine.UsedMemory()
	fill(c, 20_000, func(i int) string { return fmt.Sprintf("HSET h field%d %0100d", i, i) })
	if grown := n.Engine.UsedMemory() - empty; grown < 2_000_000 || grown > 4_000_000 {
		t.Errorf("2.2 MB of fields count as %d bytes", grown)
	}
	c.Expect("UNLINK h", "1")
	if left := n.Engine.Store.Memory().Used; left != 0 {
		t.Errorf("%d bytes are left", left)
	}
}

func TestAReadOnAFullNodeDoesNotSearchForAKeyToEvict(t *testing.T) {
	n := nodetest.Start(t, "--maxmemory", "2mb", "--maxmemory-policy", "volatile-lru")
	c, value := n.Dial(), strings.Repeat("v", 1000)
	if fill(c, 2000, func(i int) string { return fmt.Sprintf("SET k%d %s", i, value) }) == 0 {
		t.Fatal("the node is not full")
	}
	func() {
		defer n.Engine.HoldEvictor()()
		c.Expect("STRLEN k0", "1000")
	}()
	// A write finds the keys that have been given an expiry since.
	c.Do("EVAL", "for i = 0, 99 do redis.call('EXPIRE', 'k' .. i, 1000) end", "0")
	c.Expect("SET one more", "OK")
}

func TestMidSizedCollectionsStayOffTheGoHeap(t *testing.T) {
	const elements = 1000
	n := nodetest.Start(t)
	c := n.Dial()
	for _, command := range []string{"HSET hash field:%d value", "SADD set member:%d", "ZADD zset 1.5 member:%d"} {
		fill(c, elements, func(i int) string { return fmt.Sprintf(command, i) })
	}
	c.Expect("HSET session data "+strings.Repeat("x", 100), "1")
	for key, encoding := range map[string]string{"hash": "hashtable", "set": "hashtable", "zset": "skiplist", "session": "hashtable"} {
		c.Expect("OBJECT ENCODING "+key, `"`+encoding+`"`)
	}
	if onHeap := n.Engine.Store.Memory().Objects; onHeap != 0 {
		t.Errorf("%d bytes are on the Go heap", onHeap)
	}
}
