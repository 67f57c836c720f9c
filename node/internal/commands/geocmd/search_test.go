package geocmd_test

import (
	"testing"

	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

func TestAStoredSearchIsJournaledAsItsResult(t *testing.T) {
	n := nodetest.Start(t)
	c := n.Dial()
	c.Expect("GEOADD g 0 0 here 90 0 far", "2")
	for _, step := range []struct{ command, want string }{
		{"GEOSEARCHSTORE d g FROMMEMBER here BYRADIUS 1 km", "MULTI; DEL d; ZADD d 3377699720527872 here; EXEC"},
		{"GEORADIUSBYMEMBER g far 1 km STOREDIST d", "MULTI; DEL d; ZADD d 0 far; EXEC"},
		{"GEORADIUS g 9 9 1 km STORE d", "DEL d"},
		{"GEORADIUS g 9 9 1 km STORE d", ""},
	} {
		if got := n.Effects(c, step.command); got != step.want {
			t.Errorf("%s journals %q, want %q", step.command, got, step.want)
		}
	}
}
