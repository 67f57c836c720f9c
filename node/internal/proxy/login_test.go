package proxy_test

import (
	"strings"
	"testing"

	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

func onEach(nodes []*nodetest.Node, commands ...string) {
	for _, n := range nodes {
		c := n.Dial()
		for _, command := range commands {
			c.Expect(command, "OK")
		}
	}
}

func TestClientHasOnlyItsUsersRights(t *testing.T) {
	proxy, nodes := startProxied(t, "--masteruser", "proxy", "--masterauth", "map")
	onEach(nodes, "ACL SETUSER proxy on >map +cluster|slots +cluster|shards",
		"ACL SETUSER ann on >old ~a &ann +@read +@write +@pubsub +acl|whoami -@dangerous", "ACL SETUSER root on >root ~* +@all")
	early := proxy.Dial()
	early.Expect("MSET a 1 b 2", "OK")
	onEach(nodes, "ACL SETUSER default >secret")

	// The links that early has opened without a password are not for a newcomer.
	c := proxy.Dial()
	for _, command := range []string{"GET a", "PING", "HELLO 3", "INFO", "KEYS *", "SUBSCRIBE ann"} {
		expectError(t, c, command, "NOAUTH")
	}
	expectError(t, c, "AUTH ann wrong", "WRONGPASS")
	root := proxy.Dial()
	root.Expect("AUTH root root", "OK")
	root.Expect("GET b", `"2"`)

	sendAll(c, "AUTH ann old", "GET a", "ACL WHOAMI", "AUTH root wrong", "GET b", "MGET a b", "FLUSHALL", "INFO", "SUBSCRIBE other", "MULTI")
	expectNext(t, c, "OK", `"1"`, `"ann"`, "-WRONGPASS", "-NOPERM", "-NOPERM", "-NOPERM", "-NOPERM", "-NOPERM", "-NOPERM")
	c.Expect("RESET", "RESET")
	expectError(t, c, "GET a", "NOAUTH")

	for _, n := range nodes {
		admin := n.Dial()
		admin.Expect("AUTH secret", "OK")
		admin.Expect("ACL SETUSER ann <old >new", "OK")
	}
	expectError(t, c, "AUTH ann old", "WRONGPASS")
	if got := c.Do("HELLO", "3", "AUTH", "ann", "new", "SETNAME", "me").String(); !strings.Contains(got, `"proto" 3`) {
		t.Errorf("HELLO: %s", got)
	}
	c.Expect("CLIENT GETNAME", `"me"`)
	c.Expect("SUBSCRIBE ann", `["subscribe" "ann" 1]`)
	admin := nodes[0].Dial()
	admin.Expect("AUTH secret", "OK")
	admin.Expect("ACL SETUSER ann resetchannels", "OK")
	awaitClosed(t, c)
}

func TestProxysOwnPasswordGuardsAnOpenCluster(t *testing.T) {
	proxy, _ := startProxied(t, "--requirepass", "secret")
	c := proxy.Dial()
	sendAll(c, "GET a", "PING", "HELLO 3", "AUTH wrong", "AUTH default wrong", "HELLO 2 AUTH default wrong", "GET a", "AUTH secret", "PING", "GET a")
	expectNext(t, c, "-NOAUTH", "-NOAUTH", "-NOAUTH", "-WRONGPASS", "-WRONGPASS", "-WRONGPASS", "-NOAUTH", "OK", "PONG", "nil")
}

func TestTLSFromClientsAndToNodes(t *testing.T) {
	t.Parallel()
	onlyTLS := nodetest.OnlyTLS(nodetest.Certificates(t))
	nodes := nodetest.StartCluster(t, 3, onlyTLS...)
	c := startProxy(t, nodes[0].Addr(), onlyTLS...).Dial()
	large := strings.Repeat("v", 2<<20)
	if c.Do("MSET", "a", large, "b", "small").Text != "OK" || c.Do("MGET", "b", "a").Elements[1].Text != large {
		t.Error("a large value has not come back")
	}
	moveSlotOf(t, "c", nodes[1], nodes[2])
	c.Expect("INCR c", "1")
	nodes[2].Dial().Expect("GET c", `"1"`)
}
