package collection_test

import (
	"testing"

	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

func TestASampleTooLargeToSendIsRefusedAtOnce(t *testing.T) {
	c := nodetest.Start(t).Dial()
	c.Do("SADD", "s", "a")
	c.Do("HSET", "h", "a", "1")
	c.Do("ZADD", "z", "1", "a")
	for _, command := range []string{
		"SRANDMEMBER s -9223372036854775807",
		"HRANDFIELD h -4611686018427387903 WITHVALUES",
		"ZRANDMEMBER z -1000000000",
	} {
		c.Expect(command, "-ERR reply exceeds the limit of 2 GiB")
	}
}
