//go:build peers

package servercmd_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/internal/testproc"
	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

// The places in an element of the reply to COMMAND.
var fieldNames = []string{"name", "arity", "flags", "first key", "last key", "key step", "ACL categories", "tips", "key specifications"}

const tipsField, subcommandsField = 7, 9

// differsFrom70 lists, by field, the commands in which slotd is not Redis 7.0 on purpose.
var differsFrom70 = map[string]string{
	// 7.2 takes WITHSCORE, and a request without arguments. Valkey has CLUSTER REPLICATE NO ONE.
	"arity": "zrank zrevrank command|getkeys command|getkeysandflags cluster|replicate",
	// 7.2 lets scripts call blocking commands and WAIT. slotd describes the cluster while
	// it loads. SORT_RO has no key but its first.
	"flags": "blpop brpop brpoplpush blmove bzpopmin bzpopmax wait " +
		"cluster|slots cluster|shards cluster|nodes cluster|info cluster|myid cluster|links cluster|keyslot sort_ro",
	// MSETNX cannot be split over shards.
	"tips": "msetnx",
	// SINTERSTORE never reads its destination, and slotd can say where SORT's is.
	"key specifications": "sinterstore sort sort_ro",
}

func describeAll(c *nodetest.Conn) map[string][]resp.Value {
	all := map[string][]resp.Value{}
	for _, command := range c.Do("COMMAND").Elements {
		for _, each := range append(command.Elements[subcommandsField].Elements, command) {
			all[each.Elements[0].Text] = each.Elements
		}
	}
	return all
}

// withoutNotes drops the prose that may open a key specification.
func withoutNotes(v resp.Value) string {
	for i, element := range v.Elements {
		if len(element.Elements) > 0 && element.Elements[0].Text == "notes" {
			v.Elements[i].Elements = element.Elements[2:]
		}
	}
	return v.String()
}

func TestCommandTableAgreesWithRedis(t *testing.T) {
	ours := describeAll(nodetest.Start(t).Dial())
	theirs := describeAll(nodetest.Dial(t, "tcp", testproc.Redis(t).Addr()))
	if len(theirs) < 300 {
		t.Fatalf("Redis described only %d commands", len(theirs))
	}
	for name, want := range theirs {
		got, found := ours[name]
		if !found {
			t.Errorf("%s is missing", name)
			continue
		}
		for i, field := range fieldNames {
			same := withoutNotes(got[i]) == withoutNotes(want[i])
			if i == tipsField { // 7.2 has more of them
				same = !slices.ContainsFunc(want[i].Elements, func(tip resp.Value) bool { return !strings.Contains(got[i].String(), tip.String()) })
			}
			if !same && !slices.Contains(strings.Fields(differsFrom70[field]), name) {
				t.Errorf("%s, %s:\n got %s\nwant %s", name, field, got[i], want[i])
			}
		}
	}
}
