package pubsubcmd_test

import (
	"fmt"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/slotd/slotd/internal/testproc"
	"github.com/slotd/slotd/node/internal/testkit/nodetest"
	"github.com/slotd/slotd/slots"
)

func expectPush(t *testing.T, c *nodetest.Conn, want string) {
	t.Helper()
	if got := c.Receive().String(); got != want {
		t.Fatalf("got %s, want %s", got, want)
	}
}

func expectRelayed(t *testing.T, c *nodetest.Conn, want int) {
	t.Helper()
	stats := c.Do("INFO", "stats").Text
	if !strings.Contains(stats, fmt.Sprintf("pubsub_relayed_messages:%d\r\npubsub_relay_dropped_messages:0\r", want)) {
		t.Errorf("want %d messages relayed and none dropped in\n%s", want, stats)
	}
}

func TestMessagesReachOtherNodesInOrder(t *testing.T) {
	const messages = 300
	nodes := nodetest.StartCluster(t, 3)
	subscriber := nodes[0].Dial()
	subscriber.Expect("PSUBSCRIBE from.*", `["psubscribe" "from.*" 1]`)
	var publishers sync.WaitGroup
	for i, n := range nodes {
		c := n.Dial()
		publishers.Go(func() {
			for m := range messages {
				c.Send("PUBLISH", fmt.Sprint("from.", i), strconv.Itoa(m))
				c.Send("PUBLISH", "unheard", "x")
			}
		})
	}
	publishers.Wait()
	next := map[string]int{}
	for range len(nodes) * messages {
		push := subscriber.Receive()
		if len(push.Elements) != 4 || push.Elements[3].Text != strconv.Itoa(next[push.Elements[2].Text]) {
			t.Fatalf("got %s after %v", push, next)
		}
		next[push.Elements[2].Text]++
	}
	// Nothing went to a node without a subscriber.
	expectRelayed(t, nodes[0].Dial(), 0)
	expectRelayed(t, nodes[1].Dial(), messages)
}

func TestAMessageAfterTheConfirmationIsNeverMissed(t *testing.T) {
	nodes := nodetest.StartCluster(t, 2)
	publisher, subscriber := nodes[0].Dial(), nodes[1].Dial()
	for i := range 200 {
		channel := fmt.Sprint("reply.", i)
		subscriber.Expect("SUBSCRIBE "+channel, fmt.Sprintf(`["subscribe" %q 1]`, channel))
		publisher.Expect("PUBLISH "+channel+" x", "0")
		expectPush(t, subscriber, fmt.Sprintf(`["message" %q "x"]`, channel))
		subscriber.Expect("UNSUBSCRIBE", fmt.Sprintf(`["unsubscribe" %q 0]`, channel))
	}
}

func TestTheConfirmationWaitsForLinksAndComesFirst(t *testing.T) {
	n := nodetest.StartCluster(t, 1)[0]
	link, subscriber, publisher := n.Dial(), n.Dial(), n.Dial()
	link.Do("PUBSUBLINK", "OPEN", "1", strings.Repeat("f", 40), n.ID())
	link.Expect("PUBSUBLINK RENEW 7", `["renewed" "7"]`)

	subscriber.Send("SUBSCRIBE", "news")
	publisher.Await("PUBLISH news early", "1")
	link.Send("PUBSUBLINK", "ACK", link.Receive().Elements[2].Text)
	expectPush(t, subscriber, `["subscribe" "news" 1]`)
	expectPush(t, subscriber, `["message" "news" "early"]`)

	// A link that never acknowledges holds it up only until its lease ends.
	subscriber.Expect("SUBSCRIBE sport", `["subscribe" "sport" 2]`)
}

func TestLinksAreChecked(t *testing.T) {
	n := nodetest.StartCluster(t, 1)[0]
	from, c := strings.Repeat("f", 40), n.Dial()
	c.Expect("PUBSUBLINK PUBLISH news x", "-ERR this connection is not a node's current pub/sub link")
	c.Expect("PUBSUBLINK OPEN 2", "-ERR this node speaks version 1 of the pub/sub link protocol")
	c.Expect("PUBSUBLINK OPEN 1 short "+n.ID(), "-ERR syntax error")
	c.Expect("PUBSUBLINK OPEN 1 "+from+" another", "-ERR this address now belongs to node "+n.ID())
	c.Do("PUBSUBLINK", "OPEN", "1", from, n.ID())
	c.Expect("PUBSUBLINK PUBLISH news", "-ERR syntax error")
	n.Dial().Do("PUBSUBLINK", "OPEN", "1", from, n.ID())
	c.Expect("PUBSUBLINK PUBLISH news x", "-ERR this connection is not a node's current pub/sub link")

	nodetest.Start(t).Dial().Expect("PUBSUBLINK OPEN 1", "-ERR This instance has cluster support disabled")
}

func TestALinkSkipsWhatALaterVersionAdds(t *testing.T) {
	n := nodetest.StartCluster(t, 1)[0]
	link, subscriber := n.Dial(), n.Dial()
	subscriber.Do("SUBSCRIBE", "news")
	if answer := link.Do("PUBSUBLINK", "OPEN", "1", strings.Repeat("f", 40), n.ID()).Elements; len(answer) != 3 || answer[2].Text != "2" {
		t.Fatalf("the answer to OPEN states no revision: %.100v", answer)
	}
	link.Expect("PUBSUBLINK NOVEL 1", "-ERR syntax error")
	link.Send("PUBSUBLINK", "REVISION", "9", "novel")
	link.Send("PUBSUBLINK", "NOVEL", "1")
	link.Send("PUBSUBLINK", "PUBLISH", "news", "x", "novel")
	link.Expect("PUBSUBLINK RENEW 7 novel", `["renewed" "7"]`)
	expectPush(t, subscriber, `["message" "news" "x"]`)
}

func TestLinksAuthenticate(t *testing.T) {
	nodes := nodetest.StartCluster(t, 2)
	publisher, subscriber := nodes[0].Dial(), nodes[1].Dial()
	publisher.Expect("CONFIG SET requirepass secret", "OK")
	subscriber.Expect("CONFIG SET requirepass secret", "OK")
	subscriber.Expect("SUBSCRIBE news", `["subscribe" "news" 1]`)
	publisher.Expect("PUBLISH news x", "0")
	expectPush(t, subscriber, `["message" "news" "x"]`)
}

func TestShardChannelsStayInTheirShardAndFollowTheirSlot(t *testing.T) {
	nodes := nodetest.StartCluster(t, 2)
	replica := nodetest.StartMember(t)
	admin := replica.Dial()
	admin.Expect(fmt.Sprint("CLUSTER MEET 127.0.0.1 ", nodes[0].Port), "OK")
	admin.Await("CLUSTER REPLICATE "+nodes[0].ID(), "OK")
	admin.Await("CLUSTER INFO", "cluster_state:ok")
	onPrimary, onReplica, publisher := nodes[0].Dial(), replica.Dial(), nodes[0].Dial()
	testproc.Eventually(t, func() error {
		if seen := nodes[0].Cluster.View().Node(replica.ID()); seen == nil || seen.IsPrimary() {
			return fmt.Errorf("the primary sees %+v", seen)
		}
		return nil
	})
	publisher.Do("CLUSTER", "BUMPEPOCH") // like any change, it returns once the node has acted on its view

	slot := slots.ForKey([]byte("b"))
	nodes[1].Dial().Expect("SSUBSCRIBE b", fmt.Sprintf("-MOVED %d %s", slot, nodes[0].Addr()))
	onPrimary.Expect("SSUBSCRIBE b", `["ssubscribe" "b" 1]`)
	onReplica.Expect("SSUBSCRIBE b", `["ssubscribe" "b" 1]`)
	for _, c := range []*nodetest.Conn{publisher, admin} {
		c.Expect("SPUBLISH b x", "1")
		expectPush(t, onPrimary, `["smessage" "b" "x"]`)
		expectPush(t, onReplica, `["smessage" "b" "x"]`)
	}
	expectRelayed(t, publisher, 1)

	publisher.Expect(fmt.Sprint("CLUSTER DELSLOTS ", slot), "OK")
	expectPush(t, onPrimary, `["sunsubscribe" "b" 0]`)
}
