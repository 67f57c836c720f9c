package cli

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/slotd/slotd/clustertool/internal/topology"
)

// replyGroup is the nodes that gave one reply.
type replyGroup struct {
	Nodes []string `json:"nodes"`
	Reply *string  `json:"reply,omitempty"` // as it is printed
	Error string   `json:"error,omitempty"`

	text string
}

type repliesJSON struct {
	Replies []*replyGroup `json:"replies"`
}

// callEach runs a command on the chosen members, and prints each different reply once.
func (t *tool) callEach(ctx context.Context, addr string, chosen func(*topology.Member) bool, command []string) error {
	view, err := t.admin.Members(ctx, addr)
	if err != nil {
		return err
	}
	nodes := slices.DeleteFunc(view, func(m *topology.Member) bool { return m.Has("handshake") || !chosen(m) })
	if len(nodes) == 0 {
		return fmt.Errorf("the cluster of %s has no such node", addr)
	}
	answers, err := t.admin.CallEach(ctx, nodes, t.login.database, command)
	if err != nil {
		return err
	}
	var groups []*replyGroup
	byText, failed := map[string]*replyGroup{}, 0
	for i, answer := range answers {
		group := &replyGroup{text: formatReply(answer.Reply)}
		if group.Reply = &group.text; answer.Err != nil {
			group.Reply, group.Error, group.text = nil, answer.Err.Error(), formatValue(answer.Err)
			failed++
		} else if sorted, ok := sortedSettings(command, answer.Reply); ok {
			group.text = formatReply(sorted)
		}
		if byText[group.text] == nil {
			byText[group.text], groups = group, append(groups, group)
		}
		byText[group.text].Nodes = append(byText[group.text].Nodes, nodes[i].Addr())
	}
	slices.SortStableFunc(groups, func(a, b *replyGroup) int { return len(b.Nodes) - len(a.Nodes) })
	if t.json {
		err = answer(t, repliesJSON{groups})
	} else {
		for _, group := range groups {
			t.printf("%s: %s\n  %s\n", topology.Count(len(group.Nodes), "node"), strings.Join(group.Nodes, " "), strings.ReplaceAll(group.text, "\n", "\n  "))
		}
	}
	if failed > 0 {
		return fmt.Errorf("the command failed on %d of %s", failed, topology.Count(len(nodes), "node"))
	}
	return err
}

// sortedSettings orders a reply to CONFIG GET, which each Redis process lists in an order of its own.
func sortedSettings(command []string, reply any) (_ []any, ok bool) {
	items, _ := reply.([]any)
	if len(command) < 2 || !strings.EqualFold(command[0]+" "+command[1], "config get") || len(items) < 4 {
		return nil, false
	}
	pairs := slices.SortedFunc(slices.Chunk(items, 2), func(a, b []any) int { return strings.Compare(fmt.Sprint(a[0]), fmt.Sprint(b[0])) })
	return slices.Concat(pairs...), true
}
