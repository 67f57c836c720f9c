//go:build peers

package vitals_test

import (
	"strings"
	"testing"

	"github.com/slotd/slotd/internal/testproc"
	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

func TestInfoHasEveryFieldOfRedis(t *testing.T) {
	ours := nodetest.Start(t, "--appendonly", "yes").Dial().Do("INFO").Text
	theirs := nodetest.Dial(t, "tcp", testproc.Redis(t, "--appendonly", "yes").Addr()).Do("INFO").Text
	for line := range strings.Lines(theirs) {
		name, _, isField := strings.Cut(line, ":")
		if n := strings.Count(ours, "\n"+name+":"); isField && n != 1 && !strings.HasPrefix(name, "errorstat_") {
			t.Errorf("%s appears %d times", name, n)
		}
	}
}
