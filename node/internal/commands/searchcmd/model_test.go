package searchcmd_test

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/redis/go-redis/v9"

	"github.com/slotd/slotd/node/internal/testkit/nodetest"
	"github.com/slotd/slotd/node/slotdtest"
)

// dimensions is enough for a vector to be read in its key.
const dimensions = 70

var createModel = fmt.Sprintf("FT.CREATE m PREFIX 1 d: SCHEMA t TEXT NOSTEM g TAG n NUMERIC INDEXMISSING "+
	"v VECTOR HNSW 6 TYPE FLOAT32 DIM %d DISTANCE_METRIC L2", dimensions)

type document struct {
	words  []string
	tag    string
	number int // negative if it has none
	vector []float32
}

// model is the documents, which it searches by looking at them all.
type model struct {
	*rand.Rand
	t      *testing.T
	docs   map[string]document
	client redis.UniversalClient
}

func newModel(t *testing.T, client redis.UniversalClient) *model {
	t.Cleanup(func() { client.Close() })
	return &model{Rand: rand.New(rand.NewPCG(27, 1)), t: t, docs: map[string]document{}, client: client}
}

func (m *model) word() string {
	return []string{"red", "reed", "green", "grey", "blue", "black", "pink"}[m.IntN(7)]
}

func (m *model) vector() (v []float32) {
	for range dimensions {
		v = append(v, float32(m.IntN(200)))
	}
	return v
}

func (m *model) change(count int) {
	ctx := m.t.Context()
	pipe := m.client.Pipeline()
	for range count {
		key := fmt.Sprint("d:", m.IntN(400))
		if m.IntN(5) == 0 {
			delete(m.docs, key)
			pipe.Del(ctx, key)
			continue
		}
		d := document{[]string{m.word(), m.word(), m.word()}, m.word(), m.IntN(110) - 10, m.vector()}
		if pipe.HSet(ctx, key, "t", strings.Join(d.words, " "), "g", d.tag, "n", d.number, "v", blob(d.vector...)); d.number < 0 {
			pipe.HDel(ctx, key, "n")
		}
		m.docs[key] = d
	}
	if _, err := pipe.Exec(ctx); err != nil {
		m.t.Fatal(err)
	}
}

func (m *model) condition(depth int) (string, func(document) bool) {
	a, b, low := m.word(), m.word(), m.IntN(100)
	high := low + m.IntN(1+m.IntN(80))
	switch kind := m.IntN(6 + 6*min(depth, 1)); kind {
	case 0:
		return a, func(d document) bool { return slices.Contains(d.words, a) }
	case 1:
		return "@t:" + a[:2] + "*", func(d document) bool { return strings.Contains(" "+strings.Join(d.words, " "), " "+a[:2]) }
	case 2:
		return `"` + a + " " + b + `"`, func(d document) bool { return strings.Contains(strings.Join(d.words, " "), a+" "+b) }
	case 3:
		return "@g:{" + a + "|" + b + "}", func(d document) bool { return d.tag == a || d.tag == b }
	case 4:
		return fmt.Sprintf("@n:[%d (%d]", low, high), func(d document) bool { return d.number >= low && d.number < high }
	case 5:
		return "ismissing(@n)", func(d document) bool { return d.number < 0 }
	default:
		left, inLeft := m.condition(depth - 1)
		right, inRight := m.condition(depth - 1)
		return "(" + left + []string{" ", " | ", " -"}[kind%3] + right + ")", func(d document) bool {
			return []bool{inLeft(d) && inRight(d), inLeft(d) || inRight(d), inLeft(d) && !inRight(d)}[kind%3]
		}
	}
}

func (m *model) expect(c *nodetest.Conn, want string, args ...string) {
	m.t.Helper()
	if got := c.Do(args...).String(); got != want {
		m.t.Fatalf("%.120q\n got %.400s\nwant %.400s", args, got, want)
	}
}

func (m *model) check(c *nodetest.Conn, queries int) {
	m.t.Helper()
	for range queries {
		query, matches := m.condition(3)
		keys := slices.DeleteFunc(slices.Sorted(maps.Keys(m.docs)), func(key string) bool { return !matches(m.docs[key]) })
		page := func(total int, keys []string) string {
			return strings.Replace(fmt.Sprintf("[%d %s]", total, strings.Trim(fmt.Sprintf("%q", keys), "[]")), " ]", "]", 1)
		}
		m.expect(c, page(len(keys), keys[min(2, len(keys)):]), "FT.SEARCH", "m", query, "NOCONTENT", "SORTBY", "__key", "LIMIT", "2", "400")

		counts, groups := map[string]int{}, ""
		for _, key := range keys {
			counts[m.docs[key].tag]++
		}
		for _, tag := range slices.Sorted(maps.Keys(counts)) {
			groups += fmt.Sprintf(` ["g" %q "c" "%d"]`, tag, counts[tag])
		}
		m.expect(c, fmt.Sprintf("[%d%s]", len(counts), groups), "FT.AGGREGATE", "m", query, "GROUPBY", "1", "@g", "REDUCE", "COUNT", "0", "AS", "c", "SORTBY", "1", "@g")

		target := m.vector()
		distance := func(key string) (sum float32) {
			for i, f := range m.docs[key].vector {
				sum += (f - target[i]) * (f - target[i])
			}
			return sum
		}
		slices.SortFunc(keys, func(a, b string) int { return cmp.Compare(distance(a), distance(b)) })
		keys = keys[:min(3, len(keys))]
		m.expect(c, page(len(keys), keys), "FT.SEARCH", "m", "("+query+")=>[KNN 3 @v $v]", "PARAMS", "2", "v", blob(target...), "NOCONTENT")
	}
}

// keepCounting has a connection count the documents, of which there must always be so many, until stop.
func keepCounting(t *testing.T, c *nodetest.Conn, want int) (stop func()) {
	ctx, cancel := context.WithCancel(t.Context())
	var counting sync.WaitGroup
	counting.Go(func() {
		for ctx.Err() == nil && !t.Failed() {
			c.Expect("FT.SEARCH m * LIMIT 0 0", fmt.Sprintf("[%d]", want))
			c.Expect("FT.AGGREGATE m * GROUPBY 0 REDUCE COUNT 0 AS c REDUCE COUNT_DISTINCT 1 @v AS d", fmt.Sprintf(`[1 ["c" "%d" "d" "%[1]d"]]`, want))
		}
	})
	return func() {
		cancel()
		counting.Wait()
	}
}

func TestRandomQueriesOnOneNode(t *testing.T) {
	n := nodetest.Start(t)
	m, c := newModel(t, redis.NewClient(&redis.Options{Addr: n.Addr()})), n.Dial()
	m.change(300)
	c.Expect(createModel, "OK")
	for range 10 {
		m.check(c, 30)
		m.change(100)
	}
}

func TestVectorsAreFoundAfterCompactionHasMovedThem(t *testing.T) {
	n := nodetest.Start(t)
	m, c := newModel(t, redis.NewClient(&redis.Options{Addr: n.Addr()})), n.Dial()
	c.Expect(createModel, "OK")
	const fill = "for i = 1, 300 do redis.call(ARGV[1], ARGV[2] .. i, string.rep('x', 330 + i % 50)) end"
	for i := range 40 {
		do(t, c, "EVAL", fill, "0", "SET", fmt.Sprint("filler", i, ":"))
		m.change(10)
	}
	m.check(c, 1)
	do(t, c, "EVAL", "for _, key in ipairs(redis.call('KEYS', 'filler*')) do redis.call('DEL', key) end", "0")
	n.Engine.Store.Reclaim(t.Context())
	for i := range 40 {
		do(t, c, "EVAL", fill, "0", "SET", fmt.Sprint("filler", i, ":"))
	}
	m.check(c, 20)
}

func TestSearchesBesideWritesAndTransactions(t *testing.T) {
	n := nodetest.Start(t)
	m, c := newModel(t, redis.NewClient(&redis.Options{Addr: n.Addr()})), n.Dial()
	c.Expect(createModel, "OK")
	m.change(300)
	defer keepCounting(t, n.Dial(), len(m.docs))()
	reader, done := n.Dial(), make(chan struct{})
	go func() {
		defer close(done)
		for range 200 {
			if reply := reader.Do("FT.SEARCH", "m", "@g:{red}", "RETURN", "1", "g").String(); strings.Contains(reply, "other") || reply[0] != '[' {
				t.Errorf("got %s", reply)
			}
		}
	}()
	for i, key := range slices.Sorted(maps.Keys(m.docs)) {
		script(t, c, fmt.Sprintf("HSET %s g red\nMULTI\nHSET %[1]s g other n %d\nFT.SEARCH m '@n:[%[2]d]' NOCONTENT\nEXEC -> [1 %[1]q]", key, 1000+i))
	}
	<-done
}

func TestRandomQueriesThroughMovesAndAFailover(t *testing.T) {
	cluster := slotdtest.StartCluster(t, slotdtest.Shape{Primaries: 3, Replicas: 1})
	m := newModel(t, redis.NewClient(&redis.Options{Addr: cluster.ProxyAddr()}))
	checkEverywhere := func() {
		for _, addr := range append(cluster.Addrs(), cluster.ProxyAddr()) {
			m.check(nodetest.Dial(t, "tcp", addr), 3)
		}
	}
	m.change(300)
	nodetest.Dial(t, "tcp", cluster.Addrs()[5]).Expect(createModel, "OK")
	checkEverywhere()
	m.change(300)
	keys := slices.Sorted(maps.Keys(m.docs))
	stop := keepCounting(t, nodetest.Dial(t, "tcp", cluster.Addrs()[0]), len(keys))
	for _, key := range keys[:4] {
		cluster.MoveSlot(key)
	}
	stop()
	cluster.KillPrimary(keys[0])
	checkEverywhere()
	m.change(100)
	checkEverywhere()

	rows, page := 0, do(t, nodetest.Dial(t, "tcp", cluster.Addrs()[0]), "FT.AGGREGATE", "m", "*", "LOAD", "1", "@__key", "WITHCURSOR", "COUNT", "70")
	for i := 1; ; i++ {
		if rows += len(page.Elements[0].Elements) - 1; page.Elements[1].Int == 0 {
			break
		}
		page = do(t, nodetest.Dial(t, "tcp", cluster.Addrs()[i%5]), "FT.CURSOR", "READ", "m", page.Elements[1].String())
	}
	proxy := nodetest.Dial(t, "tcp", cluster.ProxyAddr())
	if counted := infoField(t, proxy, "m", "num_docs").Int; rows != len(m.docs) || int(counted) != rows {
		t.Errorf("the cursor gave %d rows and FT.INFO counts %d, want %d", rows, counted, len(m.docs))
	}
	script(t, proxy, "FT.DROPINDEX m DD\nDBSIZE -> 0\nFT.CREATE x SCHEMA a TAG\nHSET a a a\nFLUSHALL\nFT._LIST -> []")
}

func TestADocumentCountsOnceWhileItsSlotMovesKeyByKey(t *testing.T) {
	const keys, slot = 40, "3300" // that of "b"
	nodes := nodetest.StartCluster(t, 3)
	from, to := nodes[0].Dial(), nodes[1].Dial()
	from.Expect(createModel, "OK")
	for i := range keys {
		do(t, from, "HSET", fmt.Sprint("d:{b}", i), "v", blob(slices.Repeat([]float32{float32(i)}, dimensions)...))
	}
	defer keepCounting(t, nodes[2].Dial(), keys)()
	do(t, to, "CLUSTER", "SETSLOT", slot, "IMPORTING", nodes[0].ID())
	do(t, from, "CLUSTER", "SETSLOT", slot, "MIGRATING", nodes[1].ID())
	for i := range keys {
		for _, options := range [][]string{{"COPY"}, {"REPLACE"}} {
			do(t, from, append([]string{"MIGRATE", "127.0.0.1", strconv.Itoa(nodes[1].Port), fmt.Sprint("d:{b}", i), "0", "5000"}, options...)...)
			to.Expect("FT.SEARCH m * LIMIT 0 0", "[40]")
		}
	}
	do(t, to, "CLUSTER", "SETSLOT", slot, "NODE", nodes[1].ID())
	do(t, from, "CLUSTER", "SETSLOT", slot, "NODE", nodes[1].ID())
	from.Expect("FT.SEARCH m * LIMIT 0 0", "[40]")
}

func TestANodeThatWasDownGetsTheDefinitions(t *testing.T) {
	nodes := nodetest.StartCluster(t, 3, "--appendonly", "yes")
	c := nodes[0].Dial()
	script(t, c, "FT.CREATE old SCHEMA a TAG\nHSET b a x")
	script(t, nodes[2].Dial(), "HSET a a x\nFLUSHDB\nHSET a a x\nFT.SEARCH old * LIMIT 0 0 -> [2]")
	nodes[2].Dial().Send("SHUTDOWN", "NOW")
	<-nodes[2].Done()
	script(t, c, "FT.SEARCH old * TIMEOUT 50 -> CLUSTERDOWN\nFT.CREATE new SCHEMA a TAG\nFT.DROPINDEX old")
	nodes[2].Restart()
	own := nodes[2].Dial()
	own.Await("FT._SHARD CATALOG 0", "new") // which asks no other node
	own.Await("FT.SEARCH new * LIMIT 0 0", "[2]")
	c.Expect("FT._LIST", `["new"]`)
}

func TestRangesOverManyDocuments(t *testing.T) {
	const documents = 6000
	c := nodetest.Start(t).Dial()
	c.Expect("FT.CREATE r ON JSON SCHEMA $.g AS g TAG $.n AS n NUMERIC", "OK")
	do(t, c, "EVAL", `for i = 0, ARGV[1] - 1 do
		redis.call('JSON.SET', i, '$', cjson.encode({g = {'a' .. i % 2, 'b' .. i % 10, 'c' .. i % 500}, n = {i % 997 - 300, i % 7 == 0 and i or nil}})) end`, "0", fmt.Sprint(documents))
	random := rand.New(rand.NewPCG(5, 6))
	for range 200 {
		kind, low, want := random.IntN(3), random.IntN(1200)-400, 0
		high := low + random.IntN(1+random.IntN(1500))
		for i := 0; i < documents; i += []int{2, 10, 500}[kind] {
			if n := i%997 - 300; low <= n && n <= high || i%7 == 0 && low <= i && i <= high {
				want++
			}
		}
		query := fmt.Sprintf("@n:[%d %d] @g:{%c0}", low, high, 'a'+kind)
		if got := do(t, c, "FT.SEARCH", "r", query, "LIMIT", "0", "0").Elements[0].Int; int(got) != want {
			t.Fatalf("%s: got %d, want %d", query, got, want)
		}
	}
}

func TestALateMemberOfAClusterWithAPasswordAnswers(t *testing.T) {
	flags := []string{"--requirepass", "secret", "--masterauth", "secret"}
	nodes := nodetest.StartCluster(t, 3, flags...)
	script(t, nodes[0].LogIn(), "FT.CREATE i SCHEMA a TAG\nHSET b a x")
	late := nodetest.StartMember(t, flags...)
	c := late.LogIn()
	do(t, c, "CLUSTER", "MEET", "127.0.0.1", strconv.Itoa(nodes[0].Port))
	c.Await("FT._SHARD CATALOG 0", "SCHEMA")
	c.Await("FT.SEARCH i * NOCONTENT", `[1 "b"]`)
}

func TestAVectorRangeReturnsNoContentOutsideIt(t *testing.T) {
	n := nodetest.Start(t)
	c, writer := n.Dial(), n.Dial()
	c.Expect("FT.CREATE i SCHEMA v VECTOR FLAT 6 TYPE FLOAT32 DIM 1 DISTANCE_METRIC L2", "OK")
	done := make(chan struct{})
	go func() {
		defer close(done)
		for i := range 3000 {
			writer.Do("HSET", fmt.Sprint(i%51), "v", blob(float32(i%2)), "is", []string{"near", "far"}[i%2])
		}
	}()
	for range 500 {
		if reply := do(t, c, "FT.SEARCH", "i", "@v:[VECTOR_RANGE 0.1 $v]", "PARAMS", "2", "v", blob(0), "LIMIT", "0", "60").String(); strings.Contains(reply, "far") {
			t.Errorf("got %.200s", reply)
			break
		}
	}
	<-done
}
