package differential

import (
	"slices"

	"github.com/slotd/slotd/node/internal/testkit/oracle/wire"
)

// clockSlackMs is how far apart the servers may be when they run one command.
const clockSlackMs = 10_000

// canonical takes out of a reply what Redis does not promise: the order of
// unordered collections, readings of the clock, and the shape of an index.
func canonical(args []string, r wire.Reply) wire.Reply {
	switch args[0] {
	case "KEYS", "HKEYS", "HVALS", "SMEMBERS", "SINTER", "SUNION", "SDIFF":
		return r.Sorted()
	case "HGETALL":
		return r.SortedPairs()
	case "XPENDING":
		if len(args) > 3 {
			return blankColumn(r, 2) // idle time
		}
	case "XINFO":
		return rewriteFields(r, func(name string, value wire.Reply) (wire.Reply, bool) {
			switch name {
			case "idle", "seen-time", "radix-tree-keys", "radix-tree-nodes":
				return wire.Reply{Kind: value.Kind}, true
			case "pending":
				return blankDeliveryTimes(value), true
			}
			return value, !isNewField(name)
		})
	}
	return r
}

// difference describes how two canonical replies to args differ, if they do.
func difference(args []string, got, want wire.Reply) error {
	if got.Equal(want) || withinClockSlack(args, got, want) {
		return nil
	}
	if want = asOf72(args, want); !got.Equal(want) {
		return mismatch(got, want)
	}
	return nil
}

func withinClockSlack(args []string, got, want wire.Reply) bool {
	if args[0] == "HTTL" || args[0] == "HPTTL" {
		return want.Kind == wire.Array && slices.EqualFunc(got.Elements, want.Elements, func(g, w wire.Reply) bool {
			return g.Equal(w) || withinClockSlack([]string{args[0][1:]}, g, w)
		})
	}
	if got.Kind == wire.Integer && want.Kind == wire.Integer && got.Int() > 0 && want.Int() > 0 {
		switch gap := max(got.Int()-want.Int(), want.Int()-got.Int()); args[0] {
		case "TTL":
			return gap <= clockSlackMs/1000
		case "PTTL":
			return gap <= clockSlackMs
		}
	}
	return false
}

// blankDeliveryTimes handles the pending lists of groups and of consumers, whose
// rows both end with the time and the number of deliveries.
func blankDeliveryTimes(list wire.Reply) wire.Reply {
	if len(list.Elements) == 0 {
		return list
	}
	return blankColumn(list, len(list.Elements[0].Elements)-2)
}

func blankColumn(table wire.Reply, column int) wire.Reply {
	for _, row := range table.Elements {
		if column >= 0 && column < len(row.Elements) {
			row.Elements[column].Text = ""
		}
	}
	return table
}

// rewriteFields replaces or drops the values of the maps in r, which RESP2 sends as flat arrays.
func rewriteFields(r wire.Reply, f func(name string, value wire.Reply) (wire.Reply, bool)) wire.Reply {
	return r.Rewrite(func(part wire.Reply) wire.Reply {
		if len(part.Elements) == 0 || len(part.Elements)%2 != 0 {
			return part
		}
		var fields []wire.Reply
		for field := range slices.Chunk(part.Elements, 2) {
			if value, keep := f(field[0].Text, field[1]); keep {
				fields = append(fields, field[0], value)
			}
		}
		part.Elements = fields
		return part
	})
}
