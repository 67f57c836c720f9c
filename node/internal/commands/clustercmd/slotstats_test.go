package clustercmd_test

import (
	"fmt"
	"testing"

	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

// The slots of the keys "b" and "f" are 3300 and 3168, on the first of two primaries.

func TestSlotStatsRankSlotsByKeys(t *testing.T) {
	c := nodetest.StartCluster(t, 2)[0].Dial()
	c.Expect("MSET {b}1 x {b}2 x", "OK")
	c.Expect("SET f x", "OK")
	for request, want := range map[string]string{
		"ORDERBY key-count LIMIT 3":             `[[3300 ["key-count" 2]] [3168 ["key-count" 1]] [0 ["key-count" 0]]]`,
		"orderby KEY-COUNT asc limit 2":         `[[0 ["key-count" 0]] [1 ["key-count" 0]]]`,
		"SLOTSRANGE 8191 8193":                  `[[8191 ["key-count" 0]]]`,
		"SLOTSRANGE 2 1":                        "-ERR Start slot number 2 is greater than end slot number 1",
		"SLOTSRANGE 0 16384":                    "-ERR Invalid or out of range slot",
		"SLOTSRANGE 0":                          "-ERR unknown subcommand or wrong number of arguments for 'SLOT-STATS'. Try CLUSTER HELP.",
		"ORDERBY cpu-usec":                      "-ERR Unrecognized sort metric for ORDERBY.",
		"ORDERBY key-count LIMIT 0":             "-ERR Limit has to lie in between 1 and 16384 (maximum number of slots).",
		"ORDERBY key-count LIMIT":               "-ERR syntax error",
		"ORDERBY key-count ASC LIMIT 1 DESC":    "-ERR Multiple filters of the same type are disallowed.",
		"ORDERBY key-count LIMIT 1 ASC LIMIT 1": "-ERR Multiple filters of the same type are disallowed.",
	} {
		c.Expect("CLUSTER SLOT-STATS "+request, want)
	}
}

func TestSlotStatsCountTrafficAndTime(t *testing.T) {
	n := nodetest.StartCluster(t, 2)[0]
	c := n.Dial()
	expectTraffic := func(in, out int) {
		t.Helper()
		c.Await("CLUSTER SLOT-STATS SLOTSRANGE 3300 3300", fmt.Sprintf(`"network-bytes-in" %d "network-bytes-out" %d]`, in, out))
	}
	c.Expect("SET b value", "OK")
	c.Expect("CONFIG SET cluster-slot-stats-enabled yes", "OK")
	expectTraffic(0, 0)

	const get, value = len("*2\r\n$3\r\nGET\r\n$1\r\nb\r\n"), len("$5\r\nvalue\r\n")
	c.Expect("GET b", `"value"`)
	expectTraffic(get, value)
	c.Expect("MULTI", "OK")
	c.Expect("GET b", "QUEUED")
	c.Expect("EXEC", `["value"]`)
	expectTraffic(2*get+len("*1\r\n$4\r\nEXEC\r\n"), 2*value+len("*1\r\n"))

	c.Expect("CONFIG RESETSTAT", "OK")
	expectTraffic(0, 0)
	c.Expect("SETRANGE f 4000000 x", "4000001")
	c.Await("CLUSTER SLOT-STATS ORDERBY cpu-usec LIMIT 1", `[[3168 ["key-count" 1 "cpu-usec" `)

	c.Expect("GET b", `"value"`)
	c.Expect("CLUSTER DELSLOTS 3300", "OK")
	c.Expect("CLUSTER ADDSLOTS 3300", "OK")
	expectTraffic(0, 0)
}
