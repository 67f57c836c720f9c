package bloomcmd_test

import (
	"fmt"
	"strconv"
	"strings"
	"testing"

	"github.com/redis/go-redis/v9"

	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

const wrongType = "-WRONGTYPE Operation against a key holding the wrong kind of value"

func TestReplies(t *testing.T) {
	c := nodetest.Start(t).Dial()
	for _, step := range [][2]string{
		{"BF.EXISTS f a", "0"},
		{"BF.MEXISTS f a b", "[0 0]"},
		{"BF.CARD f", "0"},
		{"BF.INFO f", "-ERR not found"},
		{"BF.INSERT f NOCREATE ITEMS a", "-ERR not found"},
		{"BF.ADD f a", "1"},
		{"BF.ADD f a", "0"},
		{"BF.MADD f a b b", "[0 1 0]"},
		{"BF.INSERT f CAPACITY 5 NOCREATE ITEMS c ITEMS", "[1 1]"},
		{"BF.MEXISTS f a x ITEMS", "[1 0 1]"},
		{"BF.CARD f", "4"},
		{"BF.INFO f capacity", "[100]"},
		{"BF.RESERVE f 0.1 10", "-ERR item exists"},
		{"TYPE f", "MBbloom--"},
		{"SCAN 0 TYPE MBbloom-- COUNT 100000", `["0" ["f"]]`},
		{"OBJECT ENCODING f", `"raw"`},
		{"GET f", wrongType},

		{"BF.RESERVE grows 0.0001 2 EXPANSION 3", "OK"},
		{"BF.MADD grows a b c d e f g h i", "[1 1 1 1 1 1 1 1 1]"},
		{"BF.INFO grows", "[Capacity 26 Size 400 Number of filters 3 Number of items inserted 9 Expansion rate 3]"},
		{"BF.INSERT fixed ERROR 0.0001 CAPACITY 2 NONSCALING ITEMS a b a c b", "[1 1 0 -ERR non scaling filter is full]"},
		{"BF.ADD fixed c", "-ERR non scaling filter is full"},
		{"BF.ADD fixed a", "0"},
		{"BF.INFO fixed EXPANSION", "[nil]"},

		{"SET s v", "OK"},
		{"BF.ADD s a", wrongType},
		{"BF.RESERVE s 0.1 1", wrongType},
		{"BF.CARD s", wrongType},
		{"BF.EXISTS s a", "0"},
	} {
		c.Expect(step[0], step[1])
	}
}

func TestBadRequestsCreateNothing(t *testing.T) {
	c := nodetest.Start(t).Dial()
	c.Expect("BF.ADD f a", "1")
	for request, want := range map[string]string{
		"BF.RESERVE x nan 1":                        "ERR bad error rate",
		"BF.RESERVE x 1 1":                          "ERR (0 < error rate range < 1) ",
		"BF.RESERVE x 0.1 1.5":                      "ERR bad capacity",
		"BF.RESERVE x 0.1 0":                        "ERR (capacity should be larger than 0)",
		"BF.RESERVE x 0.1 1 EXPANSION":              "ERR no expansion",
		"BF.RESERVE x 0.1 1 EXPANSION x":            "ERR bad expansion",
		"BF.RESERVE x 0.1 1 EXPANSION 0":            "ERR expansion should be greater or equal to 1",
		"BF.RESERVE x 0.1 1 EXPANSION 2 NONSCALING": "Nonscaling filters cannot expand",
		"BF.RESERVE x 0.1 1 SCALING":                "ERR syntax error",
		"BF.RESERVE x 0.1 9223372036854775807":      "ERR a Bloom filter cannot exceed 1 GiB or 1024 sub-filters",
		"BF.INSERT x ERROR x ITEMS a":               "Bad error rate",
		"BF.INSERT x CAPACITY x ITEMS a":            "Bad capacity",
		"BF.INSERT x EXPANSION x ITEMS a":           "Bad expansion",
		"BF.INSERT x ERROR 0 ITEMS a":               "Bad argument received",
		"BF.INSERT x SIZE 1 ITEMS a":                "Unknown argument received",
		"BF.INSERT x NONSCALING ITEMS":              "ERR wrong number of arguments for 'bf.insert' command",
		"BF.INSERT x NONSCALING ERROR":              "ERR wrong number of arguments for 'bf.insert' command",
		"BF.INFO f colour":                          "Invalid information value",
		"BF.LOADCHUNK x 1 junk":                     "ERR received bad data",
		"BF.LOADCHUNK x 2 junk":                     "ERR not found",
		"BF.LOADCHUNK f 2 junk":                     "ERR received bad data",
		"BF.LOADCHUNK f 1 junk":                     "ERR item exists",
	} {
		c.Expect(request, "-"+want)
	}
	c.Expect("KEYS *", `["f"]`)
	c.Expect("BF.EXISTS f a", "1")
}

func TestGoRedisUnderstandsBothProtocols(t *testing.T) {
	n := nodetest.Start(t)
	for _, protocol := range []int{2, 3} {
		client, ctx, key := redis.NewClient(&redis.Options{Addr: n.Addr(), Protocol: protocol}), t.Context(), strconv.Itoa(protocol)
		added, err := client.BFInsert(ctx, key, &redis.BFInsertOptions{Capacity: 50, Error: 0.001, Expansion: 4}, "a", "a").Result()
		info := client.BFInfo(ctx, key).Val()
		got := fmt.Sprint(err, added, client.BFExists(ctx, key, "a").Val(), info.Capacity, info.ItemsInserted, info.ExpansionRate, client.BFInfoItems(ctx, key).Val().ItemsInserted)
		if want := "<nil> [true false] true 50 1 4 1"; got != want {
			t.Errorf("RESP%d: got %s, want %s", protocol, got, want)
		}
		_ = client.Close()
	}
}

func TestOnlyChangesAreJournaledAndWatched(t *testing.T) {
	n := nodetest.Start(t, "--appendonly", "yes")
	c := n.Dial()
	for _, step := range [][2]string{
		{"BF.RESERVE f 0.0001 3 NONSCALING", "BF.RESERVE f 0.0001 3 NONSCALING"},
		{"BF.ADD f a", "BF.ADD f a"},
		{"BF.ADD f a", ""},
		{"BF.INSERT f NOCREATE ITEMS b c d e", "BF.INSERT f NOCREATE ITEMS b c"},
		{"BF.MADD f a d", ""},
	} {
		if got := n.Effects(c, step[0]); got != step[1] {
			t.Errorf("%s is journaled as %q, want %q", step[0], got, step[1])
		}
	}
	c.Expect("BF.ADD g a", "1")
	for item, want := range map[string]string{"a": "[]", "b": "nil"} {
		c.Expect("WATCH g", "OK")
		n.Dial().Do("BF.ADD", "g", item)
		c.Expect("MULTI", "OK")
		c.Expect("EXEC", want)
	}
}

func TestFiltersCountAgainstMaxMemory(t *testing.T) {
	const noRoom = "-OOM the Bloom filter would not fit within 'maxmemory'"
	n := nodetest.Start(t, "--maxmemory", "28mb", "--appendonly", "yes")
	c := n.Dial()
	before := n.Engine.UsedMemory()
	c.Expect("BF.INSERT grown CAPACITY 1 EXPANSION 10000000 ITEMS a b", "[1 1]")
	size := c.Do("BF.INFO", "grown", "SIZE").Elements[0].Int
	if counted, usage := n.Engine.UsedMemory()-before, c.Do("MEMORY", "USAGE", "grown").Int; size < 15e6 || counted < size || usage < size {
		t.Errorf("a filter of %d bytes is counted as %d, and its usage is %d", size, counted, usage)
	}
	c.Expect("BF.RESERVE second 0.01 15000000", noRoom)
	c.Expect("COPY grown second", noRoom)
	if got := c.Do("RESTORE", "second", "0", c.Do("DUMP", "grown").Text).String(); got != noRoom {
		t.Errorf("RESTORE gave %s", got)
	}
	c.Expect("BF.INSERT third CAPACITY 1 EXPANSION 15000000 ITEMS a b", "[1 "+noRoom+"]")
	if effects := n.Effects(c, "BF.MADD third a b"); effects != "" {
		t.Errorf("a refused item is journaled: %s", effects)
	}

	c.Expect("CONFIG SET maxmemory-policy allkeys-lru", "OK")
	c.Expect("BF.RESERVE huge 0.01 100000000", noRoom)
	c.Expect("BF.RESERVE second 0.01 15000000", "OK")
	c.Await("EXISTS grown second", "1")
}

// items returns a command on a key, with a run of distinct items.
func items(command, key string, first, count int) []string {
	args := []string{command, key}
	for i := range count {
		args = append(args, "item"+strconv.Itoa(first+i))
	}
	return args
}

const filledItems = 5000

// fill makes a filter of several layers and pages that expires.
func fill(c *nodetest.Conn, key string) {
	c.Expect("BF.RESERVE "+key+" 0.000001 1000 EXPANSION 50", "OK")
	c.Do(items("BF.MADD", key, 0, filledItems)...)
	c.Expect("EXPIRE "+key+" 100000", "1")
}

func describe(c *nodetest.Conn, key string) string {
	return fmt.Sprint(c.Do("BF.INFO", key), c.Do("DEBUG", "DIGEST-VALUE", key))
}

func expectFilter(t *testing.T, c *nodetest.Conn, key, want string) {
	t.Helper()
	if got := describe(c, key); got != want {
		t.Errorf("the filter is %s, want %s", got, want)
	}
	if found := strings.Count(c.Do(items("BF.MEXISTS", key, 0, filledItems+100)...).String(), "1"); found != filledItems {
		t.Errorf("%d items are found, want %d", found, filledItems)
	}
}

func TestFiltersSurviveRestarts(t *testing.T) {
	for name, tc := range map[string]struct{ flags, save string }{
		"snapshot":         {"--appendonly no", "SAVE"},
		"appended":         {"--appendonly yes", "PING"},
		"preamble":         {"--appendonly yes", "BGREWRITEAOF"},
		"without preamble": {"--appendonly yes --aof-use-rdb-preamble no", "BGREWRITEAOF"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			n := nodetest.Start(t, strings.Fields(tc.flags)...)
			c := n.Dial()
			fill(c, "f")
			c.Expect("BF.RESERVE empty 0.01 1000000", "OK")
			want := describe(c, "f")
			if c.Do(tc.save); tc.save == "BGREWRITEAOF" {
				c.Await("INFO persistence", "aof_rewrites:1")
				c.Await("INFO persistence", "aof_rewrite_in_progress:0")
			}
			n.Restart("--maxmemory", "1mb") // what was accepted once is loaded
			c = n.Dial()
			expectFilter(t, c, "f", want)
			c.Expect("BF.INFO empty CAPACITY", "[1000000]")
		})
	}
}

func TestFiltersAreCopied(t *testing.T) {
	c, target := nodetest.Start(t).Dial(), nodetest.Start(t)
	fill(c, "f")
	want := describe(c, "f")
	c.Expect("COPY f copy", "1")
	c.Do("RESTORE", "restored", "100000000", c.Do("DUMP", "f").Text)
	for cursor := "0"; ; {
		chunk := c.Do("BF.SCANDUMP", "f", cursor).Elements
		if cursor = chunk[0].String(); cursor == "0" {
			break
		}
		c.Do("BF.LOADCHUNK", "chunked", cursor, chunk[1].Text)
	}
	c.Expect("EXPIRE chunked 100000", "1")
	c.Expect(fmt.Sprint("MIGRATE 127.0.0.1 ", target.Port, " f 0 60000 COPY"), "OK")
	c.Do(items("BF.MADD", "f", filledItems, 100)...)
	for _, key := range []string{"copy", "restored", "chunked"} {
		expectFilter(t, c, key, want)
	}
	expectFilter(t, target.Dial(), "f", want)
}

func TestFiltersAndLimitsSurviveAFailoverAndAMove(t *testing.T) {
	nodes := nodetest.StartCluster(t, 2)
	c := nodes[0].Dial()
	fill(c, "{b}synced")
	replica := nodes[0].AddReplica()
	fill(c, "{b}streamed")
	c.Expect("CL.THROTTLE {b}limit 2 1 100000 3", "[0 3 0 -1 300000]")
	want := describe(c, "{b}synced")
	check := func(c *nodetest.Conn) {
		c.Await("BF.ADD {b}synced item0", "0")
		c.Await("BF.CARD {b}synced", strconv.Itoa(filledItems))
		expectFilter(t, c, "{b}synced", want)
		expectFilter(t, c, "{b}streamed", want)
		if got := c.Do("CL.THROTTLE", "{b}limit", "2", "1", "100000").String(); !strings.HasPrefix(got, "[1 3 0 ") {
			t.Errorf("the limit has been forgotten: %s", got)
		}
	}

	c = replica.Dial()
	nodes[1].Dial().Await("CLUSTER REPLICAS "+nodes[0].ID(), replica.ID())
	c.Expect("CLUSTER FAILOVER", "OK")
	c.Await("ROLE", "master")
	check(c)
	c.Await("CLUSTER MIGRATESLOTS SLOTSRANGE 3300 3300 NODE "+nodes[1].ID(), "OK")
	check(nodes[1].Dial())
}
