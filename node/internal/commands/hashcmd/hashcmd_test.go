package hashcmd_test

import (
	"strconv"
	"testing"

	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

func TestEffects(t *testing.T) {
	n := nodetest.Start(t)
	c := n.Dial()
	for _, step := range [][2]string{
		{"HSET h a 1", "HSET h a 1"},
		{"HSETNX h a 2", ""},
		{"HINCRBY h a 2", "HINCRBY h a 2"},
		{"HINCRBYFLOAT h a 0.25", "HSET h a 3.25"},
		{"HINCRBY h a 1", ""},
		{"HDEL h missing", ""},
	} {
		if got := n.Effects(c, step[0]); got != step[1] {
			t.Errorf("%s journals %q, want %q", step[0], got, step[1])
		}
	}
}

func TestScanReturnsEveryFieldWhileTheHashGrows(t *testing.T) {
	const lasting = 1000
	c := nodetest.Start(t).Dial()
	setFields := func(prefix string, n int) {
		args := []string{"HSET", "h"}
		for i := range n {
			args = append(args, prefix+strconv.Itoa(i), "v")
		}
		c.Do(args...)
	}
	setFields("lasting:", lasting)
	seen, calls := map[string]bool{}, 0
	for cursor := "0"; calls == 0 || cursor != "0"; calls++ {
		page := c.Do("HSCAN", "h", cursor, "MATCH", "lasting:*", "COUNT", "50").Elements
		cursor = page[0].Text
		for i := 0; i < len(page[1].Elements); i += 2 {
			seen[page[1].Elements[i].Text] = true
		}
		setFields(cursor+":", 40)
	}
	if len(seen) != lasting || calls < 10 {
		t.Errorf("%d calls returned %d of %d fields", calls, len(seen), lasting)
	}
}
