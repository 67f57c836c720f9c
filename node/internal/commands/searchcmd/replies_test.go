package searchcmd_test

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

func do(t *testing.T, c *nodetest.Conn, args ...string) resp.Value {
	t.Helper()
	reply := c.Do(args...)
	if reply.Kind == resp.Error {
		t.Fatalf("%.200q: %s", args, reply.Text)
	}
	return reply
}

func blob(numbers ...float32) string {
	var bytes []byte
	for _, f := range numbers {
		bytes = binary.LittleEndian.AppendUint32(bytes, math.Float32bits(f))
	}
	return string(bytes)
}

// script runs lines of "command -> part of the reply". A command is quoted as an inline one is.
func script(t *testing.T, c *nodetest.Conn, lines string) {
	t.Helper()
	for line := range strings.Lines(strings.TrimSpace(lines)) {
		command, want, checked := strings.Cut(strings.TrimSpace(line), " -> ")
		c.SendRaw([]byte(command + "\r\n"))
		if reply := c.Receive(); !strings.Contains(reply.String(), want) || !checked && reply.Kind == resp.Error {
			t.Errorf("%s\n got %.600s\nwant %s", command, reply, want)
		}
	}
}

func infoField(t *testing.T, c *nodetest.Conn, index, name string) resp.Value {
	t.Helper()
	info := do(t, c, "FT.INFO", index).Elements
	return info[1+slices.IndexFunc(info, func(v resp.Value) bool { return v.Text == name })]
}

const shop = `
	FT.CREATE shop PREFIX 1 p: SCHEMA name TEXT WEIGHT 2 SORTABLE about TEXT tags TAG INDEXMISSING price NUMERIC at GEO
	HSET p:1 name "Running Shoes" about "light shoes for the road" tags "sport, Red" price 80 at 13.4,52.5
	HSET p:2 name boots about "she runs a road race in them" tags outdoor,a-b price 120.5 at 2.35,48.85
	HSET p:3 name Sandals price 20`

func TestQueries(t *testing.T) {
	script(t, nodetest.Start(t).Dial(), shop+`
		FT.SEARCH shop run NOCONTENT -> [2 "p:1" "p:2"]
		FT.SEARCH shop run VERBATIM -> [0]
		FT.SEARCH shop '"shoes for the road"' NOCONTENT -> [1 "p:1"]
		FT.SEARCH shop '"road shoes"' -> [0]
		FT.SEARCH shop '"shoes light"' -> [0]
		FT.SEARCH shop "she race" SLOP 1 -> [0]
		FT.SEARCH shop "race she" SLOP 2 NOCONTENT -> [1 "p:2"]
		FT.SEARCH shop "race she" INORDER -> [0]
		FT.SEARCH shop "%sandls% | *oots | w'sh?es'" SORTBY name NOCONTENT -> [3 "p:2" "p:1" "p:3"]
		FT.SEARCH shop "road ~boots" NOCONTENT -> [2 "p:2" "p:1"]
		FT.SEARCH shop road INFIELDS 1 name -> [0]
		FT.SEARCH shop '@tags:{RED | a\-b} @price>80' RETURN 3 price AS cost -> [1 "p:2" ["cost" "120.5"]]
		FT.SEARCH shop "@tags:{$t}" PARAMS 2 t "red} | @price:[0 inf] | @tags:{x" -> [0]
		FT.SEARCH shop "ismissing(@tags)" NOCONTENT -> [1 "p:3"]
		FT.SEARCH shop "@at:[13 52 100 km]" NOCONTENT -> [1 "p:1"]
		FT.SEARCH shop * SORTBY about DESC NOCONTENT -> [3 "p:2" "p:1" "p:3"]
		FT.SEARCH shop * LIMIT 0 0 -> [3]
		FT.EXPLAIN shop "-@price:[1 2]" -> NOT {\n  NUMERIC {1 <= @price <= 2}
		FT.AGGREGATE shop * LOAD 1 @tags FILTER exists(@tags) APPLY split(@tags) AS tag GROUPBY 1 @tag REDUCE SUM 1 @price AS sum SORTBY 2 @sum DESC -> [4 ["tag" "outdoor" "sum" "120.5"] ["tag" "a-b"
		FT.AGGREGATE shop * GROUPBY 0 REDUCE QUANTILE 2 @price 0.5 AS median REDUCE FIRST_VALUE 4 @name BY @price DESC AS dearest -> [1 ["median" "80" "dearest" "boots"]]
		FT.AGGREGATE shop sandals APPLY "format('%s/%s', timefmt(86400*@price, '%F'), 2*3^2)" AS x -> "x" "1970-01-21/18"
		FT.AGGREGATE shop * LIMIT 1 2 SORTBY 1 @price -> [3 ["price" "80"] ["price" "120.5"]]
		FT.AGGREGATE shop * FILTER "0/0 < @price" -> [0]
		FT.SEARCH shop "(@about:'road sho*') (@name:'runs')" NOCONTENT -> [1 "p:1"]
		FT.SEARCH shop "@about:'road shoes'" NOCONTENT DIALECT 1 -> [1 "p:1"]
		FT.SEARCH shop "@about:'road shoes'" DIALECT 2 -> [0]
		MULTI
		HSET p:4 price 1 -> QUEUED
		FT.SEARCH shop "@price:[1 1]" -> QUEUED
		EXEC -> [1 [1 "p:4" ["price" "1"]]]
		EVAL "return redis.call('FT.SEARCH', 'shop', '*', 'LIMIT', 0, 0)" 0 -> [4]
		EVAL "redis.call('HSET', KEYS[1], 'price', 2) for i = 1, 1e7 do end return redis.call('FT.SEARCH', 'shop', '@price:[2]')" 1 p:4 -> [1 "p:4" ["price" "2"]]
		HSET p:4 price free
		FT.INFO shop -> num_docs 3
		FT.INFO shop -> "Invalid numeric value: 'free'"
		HELLO 3
		FT.SEARCH shop sandals RETURN 1 price -> [[id "p:3" extra_attributes ["price" "20"] values []]] total_results 1
		FT.DROPINDEX shop DD
		KEYS * -> ["p:4"]`)
}

func TestJSONDocuments(t *testing.T) {
	script(t, nodetest.Start(t).Dial(), `
		JSON.SET a $ '{"tags":["x","y"],"n":[1,50],"ok":true,"v":[[0,1],[5,5]],"t":["red car","blue sky"]}'
		FT.CREATE j ON JSON SCHEMA $.tags[*] AS tags TAG $.n AS n NUMERIC $.ok AS ok TAG $.t AS t TEXT $.v[*] AS v VECTOR FLAT 6 TYPE FLOAT16 DIM 2 DISTANCE_METRIC L2
		JSON.SET b $ '{"tags":["y"],"n":7,"ok":null,"v":[[3,0]]}'
		FT.SEARCH j "@tags:{y} @n:[40 60] @ok:{true}" RETURN 1 $.n -> [1 "a" ["$.n" "[1,50]"]]
		FT.SEARCH j '"car blue"' -> [0]
		FT.SEARCH j "@tags:{x}" RETURN 1 tags DIALECT 3 -> [1 "a" ["tags" "[\"x\",\"y\"]"]]
		FT.SEARCH j "*=>[KNN 2 @v $v AS d]" PARAMS 2 v "\x00\x00\x00\x00" RETURN 1 d -> [2 "a" ["d" "1"] "b" ["d" "9"]]
		FT.SEARCH j "*=>[KNN 2 @v $v AS $d]" PARAMS 4 v "\x00\x00\x00\x00" d "" -> is empty
		JSON.NUMINCRBY b $.n 40
		FT.SEARCH j "@n:[47 47] @v:[VECTOR_RANGE 9 $v]=>{$YIELD_DISTANCE_AS: d}" PARAMS 2 v "\x00\x00\x00\x00" RETURN 1 d -> [1 "b" ["d" "9"]]`)
}

func TestRefusalsNameTheirCause(t *testing.T) {
	script(t, nodetest.Start(t).Dial(), shop+`
		FT.SEARCH shop "boots (a" -> Syntax error at offset 8
		FT.SEARCH shop "x @size:{1}" -> Unknown field at offset 2 near size
		FT.SEARCH shop "@price:{1}" -> Expected a TAG field
		FT.SEARCH shop $p -> No such parameter
		FT.SEARCH shop `+strings.Repeat("(", 200)+` -> nested too deeply
		FT.SEARCH shop x HIGHLIGHT -> HIGHLIGHT is not supported
		FT.SEARCH shop "@name:x y" DIALECT 1 -> DIALECT 1 is not supported
		FT.SEARCH shop x LIMIT 0 2000000 -> Bad arguments for LIMIT
		FT.AGGREGATE shop * APPLY "@nope + 1" AS x -> not loaded nor in schema
		FT.AGGREGATE shop * GROUPBY 0 REDUCE HLL 1 @price -> The reducer HLL is not supported
		FT.CREATE shop SCHEMA a TAG -> Index already exists
		FT.CREATE x FILTER 1 SCHEMA a TAG -> FILTER is not supported
		FT.CREATE x SCHEMA a TEXT PHONETIC dm:en -> PHONETIC is not supported
		FT.CREATE x SCHEMA v VECTOR FLAT 6 TYPE FLOAT32 DIM 40000 DISTANCE_METRIC L2 -> from 1 to 32768
		FT.INFO x -> Unknown index name
		SELECT 1
		FT.CREATE x SCHEMA a TAG -> db != 0`)
}

func TestAUserNeedsAllTheKeysOfAnIndex(t *testing.T) {
	script(t, nodetest.Start(t).Dial(), shop+`
		FT.CREATE all SCHEMA price NUMERIC
		ACL SETUSER some on nopass +@all ~p:1* ~p:? ~p:[a*
		ACL SETUSER reader on nopass +@all %R~p*
		AUTH some x
		FT.SEARCH shop * -> NOPERM
		FT.CREATE mine PREFIX 1 p: SCHEMA a TAG -> NOPERM
		AUTH reader x
		FT.SEARCH shop * LIMIT 0 0 -> [3]
		FT.AGGREGATE all * -> NOPERM
		FT.DROPINDEX shop DD -> NOPERM
		FT._SHARD KEYS -> NOPERM
		FT._MERGE x -> NOPERM`)
}

func TestTheIndexFollowsEveryKindOfChange(t *testing.T) {
	n := nodetest.Start(t)
	c := n.Dial()
	script(t, c, shop+`
		DEBUG SET-ACTIVE-EXPIRE 0
		PEXPIRE p:1 1
		HPEXPIRE p:2 1 FIELDS 1 tags`)
	c.Await("FT.SEARCH shop ismissing(@tags) NOCONTENT", `[2 "p:2" "p:3"]`)
	c.Await("FT.SEARCH shop * LIMIT 0 0", "[2]")
	script(t, c, `
		RENAME p:3 q:3
		SET p:2 text
		FT.SEARCH shop * -> [0]
		COPY q:3 p:9
		FT.ALIASADD store shop
		SWAPDB 0 1
		FT.SEARCH store * -> [0]
		SWAPDB 0 1
		FT.ALTER shop SCHEMA ADD name AS exact TAG
		DEBUG RELOAD
		FT.SEARCH store @exact:{sandals} NOCONTENT -> [1 "p:9"]
		FLUSHDB
		FT._LIST -> []`)
	if bytes := n.Engine.IndexBytes.Load(); bytes != 0 {
		t.Errorf("no index takes %d bytes", bytes)
	}
}

func TestDefinitionsSurviveARestart(t *testing.T) {
	n := nodetest.Start(t, "--appendonly", "yes", "--aof-use-rdb-preamble", "no")
	script(t, n.Dial(), shop+"\nFT.CREATE gone SCHEMA a TAG\nFT.DROPINDEX gone\nFT.ALIASADD store shop")
	for range 2 {
		n.Restart()
		c := n.Dial()
		script(t, c, "FT._LIST -> [\"shop\"]\nFT.SEARCH store * LIMIT 0 0 -> [3]\nBGREWRITEAOF")
		c.Await("INFO persistence", "aof_rewrite_in_progress:0")
	}
	n.Restart()
	script(t, n.Dial(), "FT.SEARCH store * LIMIT 0 0 -> [3]\nFLUSHALL")
	n.Restart()
	n.Dial().Expect("FT._LIST", "[]")
}

func TestIndexesCountTowardsMaxMemory(t *testing.T) {
	const limit, keys = 3 << 20, 8000
	n := nodetest.Start(t, "--maxmemory", fmt.Sprint(limit), "--maxmemory-policy", "allkeys-lru")
	c := n.Dial()
	c.Expect("FT.CREATE i SCHEMA t TAG", "OK")
	for i := range keys {
		c.Send("HSET", fmt.Sprint(i), "t", fmt.Sprintf("a%d,b%[1]d,c%[1]d", i))
		if c.Receive(); i%100 == 0 {
			do(t, c, "FT.SEARCH", "i", "*")
		}
	}
	do(t, c, "FT.SEARCH", "i", "*")
	c.Expect("CONFIG SET maxmemory 0", "OK")
	found, held := do(t, c, "FT.SEARCH", "i", "*").Elements[0].Int, do(t, c, "DBSIZE").Int
	if used := n.Engine.UsedMemory(); found != held || held == keys || used > limit*11/10 || used < limit*8/10 {
		t.Errorf("found %d of %d keys, which take %d bytes", found, held, used)
	}
}

func TestALongQueryTimesOut(t *testing.T) {
	c := nodetest.Start(t).Dial()
	c.Expect("FT.CREATE i SCHEMA t TEXT", "OK")
	do(t, c, "EVAL", "for i = 1, 3000 do redis.call('HSET', i, 't', 'word' .. i) end", "0")
	if reply := c.Do("FT.SEARCH", "i", strings.Repeat("%%wrong%%|", 5000)+"x", "TIMEOUT", "1"); !strings.HasPrefix(reply.Text, "Timeout") {
		t.Errorf("got %s", reply)
	}
}

func TestTheShapesThatFrameworksSend(t *testing.T) {
	const east = `PARAMS 2 v "\x00\x00\x80\x3f\x00\x00\x00\x00" DIALECT 2`
	script(t, nodetest.Start(t).Dial(), `
		FT.CREATE f ON JSON PREFIX 1 f: SCORE 1.0 SCHEMA $.text AS text TEXT WEIGHT 1.0 $.id AS id TAG SEPARATOR | $.year AS year NUMERIC SORTABLE UNF $.v AS v VECTOR HNSW 8 TYPE FLOAT32 DIM 2 DISTANCE_METRIC COSINE INITIAL_CAP 10
		JSON.SET f:1 $ '{"text":"medical doctors","id":"1ef-a","year":2020,"v":[1,0],"state":{"step":1}}'
		JSON.SET f:2 $ '{"text":"engineers","id":"1ef-b","year":2024,"v":[0,1]}'
		FT.SEARCH f "(@year:[(2020 inf] -@id:{x})=>[KNN 4 @v $v AS score]" RETURN 2 text score SORTBY score ASC LIMIT 0 4 `+east+` -> [1 "f:2" ["text" "engineers" "score" "1"]]
		FT.SEARCH f "(@v:[VECTOR_RANGE 0.2 $v]=>{$YIELD_DISTANCE_AS: d; $EPSILON: 0.1} (@id:{1ef\\-a})| (@year:[-inf 0]))" RETURN 1 $.state `+east+` -> [1 "f:1" ["$.state" "{\"step\":1}"]]
		FT.SEARCH f * SORTBY id DESC RETURN 1 id LIMIT 0 1 -> [2 "f:2" ["id" "1ef-b"]]
		FT.AGGREGATE f "(~@text:(doctor | the) AND @year:[0 +inf])=>[KNN 2 @v $v AS d]" SCORER BM25STD ADDSCORES LOAD 1 id APPLY "0.3*@__score + 0.7*(2 - @d)/2" AS both SORTBY 2 @both DESC MAX 2 `+east+` -> "id" "1ef-b" "both" "0.35"]]
		FT.DROPINDEX f ""`)
}

func TestExplainShowsAWordWithItsStem(t *testing.T) {
	c := nodetest.Start(t).Dial()
	c.Expect("FT.CREATE i SCHEMA t TEXT", "OK")
	c.Expect("FT.EXPLAINCLI i running", `["UNION {" "  @t:running" "  @t:+run(expanded)" "}" ""]`)
	c.Expect("FT.EXPLAINCLI i running VERBATIM", `["@t:running" ""]`)
}
