package watch

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/slotd/slotd/clustertool/internal/admin"
	"github.com/slotd/slotd/clustertool/internal/printable"
	"github.com/slotd/slotd/clustertool/internal/topology"
)

const (
	auditInterval = 15 * time.Second
	// maxSlowCommands is asked of each node.
	maxSlowCommands = 16
	maxCommandBytes = 300
)

// reading is what one node has told.
type reading struct {
	report topology.Report
	at     time.Time

	audited    time.Time
	audit      topology.Report // only its traits, and the conditions that follow from them
	moves      []admin.Move
	promotedAt int64
	slow       []SlowCommand
	heat       heat
	clients    clientList
	// refusals has the reason for each part that the node will not tell.
	refusals map[string]string
}

// read asks a member for all that is due. last is the reading before, and is not changed.
func read(ctx context.Context, a admin.Admin, m *topology.Member, last reading) reading {
	r := last
	r.report, r.at, r.refusals = a.Report(ctx, m.Addr()), time.Now(), map[string]string{}
	if r.report.Err == nil && r.report.View.Myself().ID != m.ID {
		r.report = topology.Report{Err: fmt.Errorf("%s is unreachable: another node now has its address, in place of %s", m.Addr(), m.ID)}
	}
	if r.report.Err != nil {
		return reading{report: r.report, at: r.at, moves: last.moves, promotedAt: last.promotedAt, slow: last.slow}
	}
	myself, client := r.report.View.Myself(), a.Client(ctx, m.Addr())
	if r.at.Sub(r.audited) >= auditInterval || len(r.audit.Conditions) > 0 || r.audit.UnfinishedImport != nil {
		own := *myself
		own.Host, own.Port = m.Host, m.Port
		r.audit, r.audited = topology.Report{}, r.at
		a.Audit(ctx, &own, &r.audit)
	}
	r.report.Traits, r.report.UnfinishedImport = r.audit.Traits, r.audit.UnfinishedImport
	r.report.Conditions = append(r.report.Conditions, r.audit.Conditions...)
	r.promotedAt = admin.Info(r.report.ClusterInfo).Int("cluster_promoted_time_ms")
	if r.moves = nil; !myself.IsReplica() || len(last.moves) > 0 {
		r.moves, _ = a.Moves(ctx, m.Addr()) // Redis has none to tell of
	}

	pipe := client.Pipeline()
	sample, slow := pipe.Do(ctx, "HOTKEYS", "SAMPLE"), pipe.SlowLogGet(ctx, maxSlowCommands)
	var clients *redis.StringCmd
	if r.clients.isDue(r.at, admin.Info(r.report.Info).Int("connected_clients")) {
		clients = pipe.ClientList(ctx)
	}
	_, _ = pipe.Exec(ctx) // each command has its own error
	r.refuse("hot keys and slots", sample.Err())
	r.refuse("the slow log", slow.Err())
	r.heat, r.slow = last.heat.after(sample.Val(), r.report.RequestsPerSecond), slowCommands(slow.Val(), m.Addr())
	if clients != nil {
		r.clients = last.clients.after(clients.Val(), r.at, m.Addr())
		r.clients.refusal = cmp.Or(clients.Err(), r.clients.refusal)
	}
	r.refuse("clients", r.clients.refusal)
	return r
}

func (r *reading) refuse(part string, err error) {
	switch {
	case !errors.As(err, new(redis.Error)) || errors.Is(err, redis.Nil):
	case errors.Is(err, errNoCounters), redis.HasErrorPrefix(err, "unknown"), redis.HasErrorPrefix(err, "Unknown"):
		r.refusals[part] = "the release does not support it"
	default:
		r.refusals[part] = printable.Line(err.Error())
	}
}

func slowCommands(entries []redis.SlowLog, node string) (commands []SlowCommand) {
	for _, entry := range entries {
		words := make([]string, len(entry.Args))
		for i, arg := range entry.Args {
			words[i] = printable.Name(arg)
		}
		command := SlowCommand{Time: entry.Time, Micros: entry.Duration.Microseconds(), Node: node, Client: printable.Line(entry.ClientAddr), Command: strings.Join(words, " ")}
		if len(command.Command) > maxCommandBytes {
			command.Command = strings.ToValidUTF8(command.Command[:maxCommandBytes], "") + "…"
		}
		if entry.ClientName != "" {
			command.Client = printable.Name(entry.ClientName)
		}
		commands = append(commands, command)
	}
	return commands
}
