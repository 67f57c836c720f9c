package jsoncmd_test

import (
	"fmt"
	"strconv"
	"strings"
	"testing"

	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

// An edit that reached the snapshot as well as the stream would count twice on the replica.
func TestAHugeDocumentChangesDuringAFullSync(t *testing.T) {
	const elements = 150_000
	primary := nodetest.Start(t, "--repl-diskless-sync-delay", "0")
	c, text := primary.Dial(), "["+strings.Repeat(`{"n":0,"s":"some\ntext"},`, elements)+"0]"
	if c.Do("JSON.SET", "k", "$", text); c.Do("JSON.GET", "k").Text != text {
		t.Fatal("the document does not come back")
	}
	replica := nodetest.Start(t, "--replicaof", "127.0.0.1", strconv.Itoa(primary.Port)).Dial()
	for i := 0; i < 100_000 && (i < 100 || !strings.Contains(replica.Do("INFO", "replication").Text, "master_link_status:up")); i++ {
		at := i * 7919 % elements
		c.Do("JSON.NUMINCRBY", "k", fmt.Sprintf("$[%d].n", at), "1")
		c.Do("JSON.ARRINSERT", "k", "$", strconv.Itoa(at), `{"n":0}`)
	}
	c.Expect("JSON.DEL k $[-1]", "1")
	c.Await("WAIT 1 1000", "1")
	if replica.Do("JSON.GET", "k").Text != c.Do("JSON.GET", "k").Text {
		t.Error("the replica's document differs")
	}
}

func TestNoDocumentIsMadeBesideTheFirstRelease(t *testing.T) {
	n := nodetest.Start(t)
	c := n.Dial()
	c.Expect("JSON.SET k $ [1]", "OK")
	payload := c.Do("DUMP", "k").Text
	n.Engine.SetOlderPeer("old:6379")
	for _, command := range [][]string{
		{"JSON.SET", "j", "$", "1"}, {"JSON.MSET", "j", "$", "1"}, {"JSON.MERGE", "j", "$", "1"}, {"RESTORE", "j", "0", payload},
		{"JSON.ARRPOP", "k"}, {"JSON.DEL", "k"},
	} {
		if got := c.Do(command...).String(); !strings.HasPrefix(got, "-ERR JSON needs every node") {
			t.Errorf("%s gives %s", command[0], got)
		}
	}
	c.Expect("JSON.MGET k j .", `["[1]" nil]`)
}

func TestAValueSetAtManyMatchesMustFitWithinMaxMemory(t *testing.T) {
	c := nodetest.Start(t, "--maxmemory", "50mb").Dial()
	c.Do("JSON.SET", "k", "$", "["+strings.Repeat("0,", 1000)+"0]")
	for _, command := range []string{"JSON.SET", "JSON.MSET"} {
		c.Expect(command+` k $[*] "`+strings.Repeat("x", 100_000)+`"`, "-OOM the JSON document would not fit within 'maxmemory'")
	}
	c.Expect("JSON.GET k [0]", `"0"`)
}
