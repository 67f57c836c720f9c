package engine_test

import (
	"errors"
	"runtime"
	"strings"
	"testing"
	"weak"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/internal/testproc"
	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

func TestAWorkerLetsGoOfALargeRequest(t *testing.T) {
	value := strings.Repeat("v", 1<<20)
	for _, request := range [][]string{
		{"SET", "k", value},
		{"MSET", "a", value, "b", "v"},
		{"HSET", "h", value, "v"},
		{"EVAL", "return redis.call('SET', KEYS[1], ARGV[1])", "1", "k", value},
	} {
		testproc.Eventually(t, func() error {
			d := newDirect(t, nodetest.Start(t))
			input := resp.AppendCommand(nil, request...)
			held := weak.Make(&input[0])
			consumed, output, _ := d.worker.Serve(d.client, input)
			switch {
			case len(output) == 0:
				return errors.New("the script has been slow enough to leave its worker")
			case consumed != len(input) || output[0] == '-':
				t.Fatalf("%s: %d bytes gave %q", request[0], consumed, output)
			}
			if runtime.GC(); held.Value() != nil {
				t.Errorf("%s: the input cannot be collected", request[0])
			}
			runtime.KeepAlive(d)
			return nil
		})
	}
}
