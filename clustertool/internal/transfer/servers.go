// Package transfer copies whole data sets into and out of a cluster: imports
// from running servers and from files, and backups.
package transfer

import (
	"context"
	"fmt"
	"strings"

	"github.com/slotd/slotd/clustertool/internal/admin"
	"github.com/slotd/slotd/clustertool/internal/topology"
	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/slots"
)

// Shard is a primary and the slots whose keys it serves.
type Shard struct {
	Addr  string
	Slots slots.Set
}

// Servers are the primaries of a cluster, or one standalone server with every slot.
type Servers struct {
	Shards     []Shard
	Admin      admin.Admin // how to reach them
	Standalone bool
	// Nodes has the address of every node of a cluster that answers.
	Nodes []string
}

// request is a command for the owner of a key.
type request struct {
	key  string
	args []string
}

// keyRequest makes a request whose first argument is its key.
func keyRequest(name, key string, rest ...string) request {
	return request{key, append([]string{name, key}, rest...)}
}

func slotOf(key string) slots.Slot { return slots.ForKey([]byte(key)) }

// clusterConn is a connection to each of some Servers. After an error it is of no more use.
type clusterConn struct {
	conns []*conn
	owner [slots.Count]*conn
	db    int // that is selected, once a sink has sent what it has queued
}

func (s Servers) connect(ctx context.Context) (*clusterConn, error) {
	f := &clusterConn{}
	for _, shard := range s.Shards {
		c, err := dial(ctx, shard.Addr, s.Admin)
		if err != nil {
			return nil, err
		}
		f.conns = append(f.conns, c)
		for slot := range shard.Slots.All() {
			f.owner[slot] = c
		}
	}
	return f, nil
}

// do sends all the requests, and then reads their replies.
func (f *clusterConn) do(requests []request) ([]resp.Value, error) {
	owners := make([]*conn, len(requests))
	for i, r := range requests {
		if r.isSelect() {
			for _, c := range f.conns {
				c.unsent = resp.AppendCommand(c.unsent, r.args...)
			}
			continue
		}
		if owners[i] = f.owner[slotOf(r.key)]; owners[i] == nil {
			return nil, fmt.Errorf("no node owns slot %d, of the key %.100q", slotOf(r.key), r.key)
		}
		owners[i].unsent = resp.AppendCommand(owners[i].unsent, r.args...)
	}
	for _, c := range f.conns {
		if err := c.flush(); err != nil {
			return nil, err
		}
	}
	replies := make([]resp.Value, len(requests))
	for i, r := range requests {
		var err error
		if r.isSelect() {
			if err := f.readSelects(r); err != nil {
				return nil, err
			}
		} else if replies[i], err = owners[i].reply(r.args[0]); err != nil && !isExpiredStream(r, replies[i]) && !lacksFieldExpiry(r, replies[i]) {
			return nil, fmt.Errorf("key %.100q: %w", r.key, err)
		} else if r.args[0] == "EXEC" && failureInExec(replies[i]) != nil {
			return nil, fmt.Errorf("key %.100q: %w", r.key, failureInExec(replies[i]))
		}
	}
	return replies, nil
}

// isExpiredStream recognises the one read that is refused for a missing key.
func isExpiredStream(r request, reply resp.Value) bool {
	return r.args[0] == "XINFO" && reply.Text == "ERR no such key"
}

func lacksFieldExpiry(r request, reply resp.Value) bool {
	return r.args[0] == "HPEXPIRETIME" && strings.HasPrefix(reply.Text, "ERR unknown command")
}

// each asks the same of several keys.
func (f *clusterConn) each(name string, keys []string) ([]resp.Value, error) {
	requests := make([]request, len(keys))
	for i, key := range keys {
		requests[i] = keyRequest(name, key)
	}
	return f.do(requests)
}

// everywhere sends a command to each server and adds up the numbers they answer.
func (f *clusterConn) everywhere(args ...string) (total int64, err error) {
	for _, c := range f.conns {
		reply, err := c.call(args...)
		if err != nil {
			return 0, err
		}
		total += reply.Int
	}
	return total, nil
}

// scan visits every key of the selected database at least once, a batch at a time.
func (f *clusterConn) scan(visit func(keys []string) error) error { return f.scanMatching("*", visit) }

func (f *clusterConn) scanMatching(pattern string, visit func(keys []string) error) error {
	options := []string{"COUNT", "256"}
	if pattern != "*" { // few keys may match, so each request looks at more
		options = []string{"COUNT", "2048", "MATCH", pattern}
	}
	for _, c := range f.conns {
		for cursor := "0"; ; {
			reply, err := c.call(append([]string{"SCAN", cursor}, options...)...)
			if err != nil {
				return err
			} else if len(reply.Elements) != 2 {
				return fmt.Errorf("%s gives no valid answer to SCAN", c.addr)
			}
			if err := visit(texts(reply.Elements[1])); err != nil {
				return err
			}
			if cursor = reply.Elements[0].Text; cursor == "0" {
				break
			}
		}
	}
	return nil
}

func texts(array resp.Value) []string {
	items := make([]string, len(array.Elements))
	for i, element := range array.Elements {
		items[i] = element.Text
	}
	return items
}

// Erase deletes every key.
func (s Servers) Erase(ctx context.Context) error {
	return s.with(ctx, func(f *clusterConn) error {
		_, err := f.everywhere("FLUSHALL", "ASYNC")
		return err
	})
}

// ServersOf returns a cluster's primaries and its number of keys, if each slot
// is wholly on one node that answers.
func ServersOf(survey topology.Survey, via admin.Admin) (servers Servers, keys int64, err error) {
	if err := survey.Disagreement(); err != nil {
		return servers, 0, err
	}
	const remedy = "run clustertool fix first"
	if unowned := survey.View.Unowned(); !unowned.IsEmpty() {
		return servers, 0, fmt.Errorf("no primary owns slots %s: %s", topology.Abridge(&unowned), remedy)
	}
	servers.Admin = via
	for _, m := range survey.View {
		if survey.Reports[m.ID].Err == nil {
			servers.Nodes = append(servers.Nodes, m.Addr())
		}
	}
	for _, m := range survey.Primaries(survey.View) {
		report := survey.Reports[m.ID]
		if !report.View.Myself().OpenSlots.IsEmpty() {
			return servers, 0, fmt.Errorf("%s has open slots: %s", m.Addr(), remedy)
		}
		if !m.Slots.IsEmpty() {
			servers.Shards = append(servers.Shards, Shard{m.Addr(), m.Slots})
			keys += report.Keys
		}
	}
	return servers, keys, nil
}
