package snapshot_test

import (
	"fmt"
	"strings"
)

// A sample is a value of one type in one encoding. Its commands are separated by
// semicolons, and K stands for its key.
type sample struct {
	typeName, encoding string
	build              string
	// show reads the whole value, so that the test does not rest on the digest alone.
	show      string
	unordered bool // the order of show's elements means nothing
	change    string
}

// repeat formats each number from 1 to n.
func repeat(format string, n int) string {
	var all strings.Builder
	for i := 1; i <= n; i++ {
		fmt.Fprintf(&all, format, i)
	}
	return all.String()
}

// samples holds every type in each of its encodings. A large sample is rebuilt in several pieces.
func samples() []sample {
	const (
		showList   = "LRANGE K 0 -1"
		showTimes  = "HLEN K; HPEXPIRETIME K FIELDS"
		showZset   = "ZRANGE K 0 -1 WITHSCORES"
		showStream = "XRANGE K - +; XINFO GROUPS K; XPENDING K g"
	)
	showFilter := "BF.INFO K; BF.MEXISTS K" + repeat(" item%d", 400)
	return []sample{
		{"string", "int", "SET K -12", "GET K", false, "INCR K"},
		{"string", "embstr", "SET K short", "GET K", false, "SET K other"},
		{"string", "raw", "SET K " + repeat("%d,", 2000), "GET K", false, "SETRANGE K 5000 x"},

		{"list", "listpack", "RPUSH K a 1 a", showList, false, "LSET K 1 2"},
		{"list", "quicklist", "RPUSH K" + repeat(" element-%020d", 1000), showList, false, "LSET K 900 x"},

		{"set", "intset", "SADD K 1 -2 70000", "SMEMBERS K", true, "SADD K 4"},
		{"set", "listpack", "SADD K a 1", "SMEMBERS K", true, "SREM K 1"},
		{"set", "hashtable", "SADD K" + repeat(" member%d", 1000), "SMEMBERS K", true, "SREM K member7"},

		{"hash", "listpack", "HSET K a 1 b two", "HGETALL K", true, "HSET K a 2"},
		{"hash", "listpackex", "HSET K a 1 b two; HPEXPIREAT K 4102444800000 FIELDS 1 a", showTimes + " 2 a b", false, "HPERSIST K FIELDS 1 a"},
		{"hash", "hashtable", "HSET K" + repeat(" f%[1]d %[1]d", 2000) + repeat("; HEXPIREAT K 4102444%03[1]d FIELDS 1 f%[1]d", 99) +
			"; HEXPIREAT K 4102444800 NX FIELDS 1500" + repeat(" f%d", 1500), showTimes + " 2000" + repeat(" f%d", 2000), false, "HSET K f7 x"},
		{"hash", "hashtable", "HSET K" + repeat(" field%[1]d value%[1]d", 1000), "HGETALL K", true, "HSET K field7 x"},

		{"zset", "listpack", "ZADD K 0.1 a -inf b", showZset, false, "ZINCRBY K 1 a"},
		{"zset", "skiplist", "ZADD K" + repeat(" %[1]d.3 member%[1]d", 1000), showZset, false, "ZINCRBY K 1 member7"},

		{"stream", "stream", "XGROUP CREATE K g $ MKSTREAM", showStream, false, "XADD K 1-1 f v"},
		{"stream", "stream", repeat("XADD K %[1]d-1 f %[1]d;", 250) + "XGROUP CREATE K g 0; XREADGROUP GROUP g c COUNT 5 STREAMS K >; XDEL K 2-1",
			showStream, false, "XDEL K 200-1"},

		{"MBbloom--", "raw", "BF.RESERVE K 0.001 50; BF.MADD K" + repeat(" item%d", 300), showFilter, false, "BF.ADD K new"},
		// Its payload is longer than the least proto-max-bulk-len.
		{"MBbloom--", "raw", "BF.RESERVE K 0.01 1500000; BF.MADD K" + repeat(" item%d", 300), showFilter, false, "BF.ADD K new"},

		{"ReJSON-RL", "raw", `JSON.SET K $ {"b":[1,2.0,-1e300,18446744073709551615],"a":{"\u0000é":null}}`, "JSON.GET K", false, "JSON.NUMINCRBY K $.b[0] 1"},
		{"ReJSON-RL", "raw", `JSON.SET K $ {"\"\\\n":[0,[` + repeat(`{"n":%d,"m":null},`, 6000) + `1]],"text":"` + repeat(`é\t%d`, 20000) + `","names":{` +
			repeat(`"name-number-%d":null,`, 4000) + `"":{}}}`, "JSON.GET K", false, "JSON.DEL K $..[?@.n==77]"},

		{"tally", "int", "TALLY.ADD K -5000000000", "TALLY.GET K", false, "TALLY.ADD K 1"},
	}
}
