package zsetcmd_test

import (
	"testing"

	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

func TestEffects(t *testing.T) {
	n := nodetest.Start(t)
	c := n.Dial()
	for _, step := range [][2]string{
		{"ZADD z XX 1 a", ""},
		{"ZADD z 0 a 0 b 0 c 0 d 0 e 0 f 0 g 0 h", "ZADD z 0 a 0 b 0 c 0 d 0 e 0 f 0 g 0 h"},
		{"ZADD z 0 a", ""},
		{"ZRANGESTORE to z [c (b BYLEX REV", "ZRANGESTORE to z 2 2"},
		{"ZRANGESTORE to z + - BYLEX", "ZRANGESTORE to z 1 0"},
		{"ZRANGESTORE to z + - BYLEX", ""},
		{"ZREMRANGEBYLEX z (a [c", "ZREMRANGEBYRANK z 1 2"},
		{"ZREMRANGEBYSCORE z 1 2", ""},
		{"ZPOPMIN z 0", ""},
		{"BZPOPMIN missing z 0", "ZPOPMIN z"},
		{"BZPOPMAX z 0", "ZPOPMAX z"},
		{"ZMPOP 2 missing z MAX COUNT 2", "ZPOPMAX z 2"},
		{"BZMPOP 0 1 z MIN COUNT 100", "ZPOPMIN z 2"},
	} {
		if got := n.Effects(c, step[0]); got != step[1] {
			t.Errorf("%s journals %q, want %q", step[0], got, step[1])
		}
	}
}
