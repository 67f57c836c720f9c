package pubsubcmd_test

import (
	"strings"
	"testing"

	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

func TestOnlyReplicasMakeAMessageWorthJournaling(t *testing.T) {
	n := nodetest.Start(t)
	c := n.Dial()
	if got := n.Effects(c, "PUBLISH news x"); got != "" {
		t.Errorf("without a backlog, the journal got %q", got)
	}
	n.Engine.Journal.SetBacklog(1 << 20)
	if got := n.Effects(c, "PUBLISH news x"); got != "PUBLISH news x" {
		t.Errorf("with a backlog, the journal got %q", got)
	}
}

func TestASubscriberThatDoesNotReadIsDropped(t *testing.T) {
	n := nodetest.Start(t)
	publisher, subscriber := n.Dial(), n.Dial()
	publisher.Do("CONFIG", "SET", "client-output-buffer-limit", "pubsub 1mb 0 0")
	subscriber.Expect("SUBSCRIBE news", `["subscribe" "news" 1]`)
	payload := strings.Repeat("x", 256<<10)
	for sent := 0; publisher.Do("PUBLISH", "news", payload).Int == 1; sent += len(payload) {
		if sent > 256<<20 {
			t.Fatal("still subscribed")
		}
	}
	publisher.Expect("PUBSUB CHANNELS", "[]")
}
