package snapshot_test

import (
	"bytes"
	"encoding/binary"
	"strings"
	"testing"

	"github.com/slotd/slotd/internal/rdb"
	"github.com/slotd/slotd/internal/rdb/crc64"
	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/data/types"
	"github.com/slotd/slotd/node/internal/instance"
	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

// Whatever RESTORE accepts must be a value that can be saved and loaded again.
func FuzzRestore(f *testing.F) {
	const footerBytes = 10
	c := nodetest.Start(f).Dial()
	for _, command := range []string{
		"SET a 12", "RPUSH l a 1", "SADD s 1 2", "ZADD z 1 a 2 b", "HSET h f v",
		"XADD x 1-1 f v", "XADD x 2-1 g w", "XGROUP CREATE x g 0", "XREADGROUP GROUP g c STREAMS x >",
	} {
		c.Do(strings.Fields(command)...)
	}
	for _, key := range c.Do("KEYS", "*").Elements {
		payload := c.Do("DUMP", key.Text).Text
		f.Add([]byte(payload[:len(payload)-footerBytes]))
	}
	registry, limits := instance.Types(), &config.Default().Limits
	f.Fuzz(func(t *testing.T, body []byte) {
		payload := binary.LittleEndian.AppendUint16(bytes.Clone(body), rdb.FieldExpiryVersion)
		value, err := registry.Codecs(limits).ParsePayload(binary.LittleEndian.AppendUint64(payload, crc64.Update(0, payload)))
		if err != nil {
			return
		}
		first, err := registry.Codecs(limits).AppendPayload(nil, value, false)
		must(t, err)
		again, err := registry.Codecs(limits).ParsePayload(first)
		must(t, err)
		second, err := registry.Codecs(limits).AppendPayload(nil, again, false)
		must(t, err)
		unordered := value.Kind == types.Set || value.Kind == types.Hash
		if len(first) != len(second) || !unordered && !bytes.Equal(first, second) {
			t.Fatalf("%q came back as %q", first, second)
		}
	})
}
