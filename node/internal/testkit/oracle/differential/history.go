package differential

import (
	"fmt"
	"slices"
	"strings"

	"github.com/slotd/slotd/node/internal/testkit/oracle/wire"
)

const (
	keptCommands  = 2000
	shownCommands = 12
)

// history is the latest commands, with the reference's replies.
type history []exchange

type exchange struct {
	args  []string
	reply wire.Reply
}

func (h *history) add(args []string, reply wire.Reply) {
	*h = append((*h)[max(len(*h)-keptCommands+1, 0):], exchange{args, reply})
}

// explain puts a failed command before its cause, and after it the commands that led up to it.
func (h history) explain(args []string, cause error) error {
	keys := slices.DeleteFunc(slices.Clone(args[1:]), func(arg string) bool { return !looksLikeKey(arg) })
	return fmt.Errorf("%.300s: %w\nlatest commands on its keys:\n%s", wire.FormatCommand(args), cause, h.about(keys))
}

// about lists the latest commands that name one of the keys.
func (h history) about(keys []string) string {
	var related history
	for _, e := range h {
		leading := e.args[1:min(len(e.args), 3)]
		if slices.ContainsFunc(leading, func(arg string) bool { return slices.Contains(keys, arg) }) {
			related = append(related, e)
		}
	}
	return related.last(shownCommands)
}

// looksLikeKey tells the workload's keys from its options, numbers and short members.
func looksLikeKey(arg string) bool { return len(arg) > 3 && arg[1] >= 'a' && arg[1] <= 'z' }

func (h history) last(n int) string {
	var b strings.Builder
	for _, e := range h[max(len(h)-n, 0):] {
		fmt.Fprintf(&b, "  %.120s -> %.80s\n", wire.FormatCommand(e.args), e.reply)
	}
	return b.String()
}
