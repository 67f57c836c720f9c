package searchcmd_test

import (
	"testing"

	"github.com/slotd/slotd/node/internal/testkit/nodetest"
	"github.com/slotd/slotd/node/slotdtest"
)

func TestIndexesUnderTLSSurviveAFullSyncAndARestart(t *testing.T) {
	flags := nodetest.OnlyTLS(nodetest.Certificates(t))
	nodes := nodetest.StartCluster(t, 3, flags...)
	script(t, nodes[1].LogIn(), "HSET c a x\nFT.CREATE i SCHEMA a TAG")
	script(t, nodes[0].LogIn(), "HSET b a x\nSAVE")
	nodes[0].Restart()
	nodes[0].LogIn().Await("FT.SEARCH i @a:{x} SORTBY __key NOCONTENT", `[2 "b" "c"]`)
	replica := nodes[0].AddReplica(flags...)
	if _, found := replica.Engine.Indexes().Index("i"); !found {
		t.Error("the full sync has left out the index")
	}
	replica.LogIn().Await("FT.SEARCH i @a:{x} SORTBY __key NOCONTENT", `[2 "b" "c"]`)
}

func TestQuorumModeThroughTheProxyAndAFailover(t *testing.T) {
	cluster := slotdtest.StartCluster(t, slotdtest.Shape{Primaries: 2, Replicas: 2}, "cluster-durability quorum")
	proxy := nodetest.Dial(t, "tcp", cluster.ProxyAddr())
	script(t, proxy, "FT.CREATE i SCHEMA a TAG\nHSET a a x\nHSET b a x\nFT.SEARCH i * LIMIT 0 0 -> [2]")
	cluster.KillPrimary("b")
	for _, addr := range cluster.Addrs() {
		nodetest.Dial(t, "tcp", addr).Await("FT.SEARCH i * LIMIT 0 0", "[2]")
	}
	proxy.Await("FT.SEARCH i * LIMIT 0 0", "[2]")
	script(t, proxy, "FT.DROPINDEX i DD\nDBSIZE -> 0")
}

func TestTheProxyKeepsAUsersPermissions(t *testing.T) {
	cluster := slotdtest.StartCluster(t, slotdtest.Shape{Primaries: 3})
	for _, addr := range cluster.Addrs() {
		script(t, nodetest.Dial(t, "tcp", addr), "ACL SETUSER some on >x +@all ~p:*\nACL SETUSER reader on >x +@read ~*")
	}
	script(t, nodetest.Dial(t, "tcp", cluster.ProxyAddr()), `
		FT.CREATE all SCHEMA a TAG
		FT.CREATE own PREFIX 1 p: SCHEMA a TAG
		HSET p:1 a x
		AUTH some x
		FT.SEARCH all * -> NOPERM
		FT.SEARCH own * NOCONTENT -> [1 "p:1"]`)
	script(t, nodetest.Dial(t, "tcp", cluster.Addrs()[0]), `
		AUTH reader x
		FT._SHARD DEFINE FT.DROPINDEX all -> NOPERM
		FT.SEARCH all * NOCONTENT -> [1 "p:1"]`)
}

func TestAFlushInATransactionSparesALaterIndex(t *testing.T) {
	c := nodetest.StartCluster(t, 3)[0].Dial()
	for _, name := range []string{"a", "b", "c", "d", "e", "f"} {
		script(t, c, "FT.CREATE old SCHEMA a TAG")
		c.SendRaw([]byte("MULTI\r\nFLUSHALL\r\nEXEC\r\nFT.CREATE " + name + " SCHEMA a TAG\r\n"))
		for range 4 {
			c.Receive()
		}
		c.Await("FT.INFO old", "Unknown index")
		script(t, c, "FT.SEARCH "+name+" * -> [0]")
	}
}
