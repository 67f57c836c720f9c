package watch

import (
	"cmp"
	"strings"
	"time"

	"github.com/slotd/slotd/clustertool/internal/admin"
	"github.com/slotd/slotd/clustertool/internal/printable"
)

// listedPerSecond paces CLIENT LIST, whose cost grows with the number of clients.
const listedPerSecond = 250

// noCountersError stands for a refusal, from a server whose CLIENT LIST does not count commands.
type noCountersError struct{}

func (noCountersError) Error() string { return "CLIENT LIST has no tot-cmds" }
func (noCountersError) RedisError()   {}

var errNoCounters = noCountersError{}

// clientList is a node's last reply to CLIENT LIST.
type clientList struct {
	at       time.Time
	counters map[string]counters // by ID
	busiest  []Client
	// requestsPerSecond is that of all of them.
	requestsPerSecond int64
	refusal           error
}

type counters struct{ commands, bytes int64 }

func (l clientList) isDue(now time.Time, clients int64) bool {
	return now.Sub(l.at) >= time.Duration(clients)*time.Second/listedPerSecond
}

// after gives each client its rate since the last list, or else since it connected.
func (l clientList) after(text string, now time.Time, node string) clientList {
	next := clientList{at: now, counters: map[string]counters{}}
	for line := range strings.Lines(text) {
		fields := admin.Info{}
		for field := range strings.FieldsSeq(line) {
			name, value, _ := strings.Cut(field, "=")
			fields[name] = value
		}
		if fields["tot-cmds"] == "" {
			return clientList{at: now, refusal: errNoCounters}
		}
		if strings.ContainsAny(fields["flags"], "SM") || fields["user"] == "(node)" || fields["cmd"] == "client|list" {
			continue // a link between nodes, or a watcher
		}
		count := counters{fields.Int("tot-cmds"), fields.Int("tot-net-in") + fields.Int("tot-net-out")}
		next.counters[fields["id"]] = count
		before, known := l.counters[fields["id"]]
		seconds := now.Sub(l.at).Seconds()
		if !known {
			seconds = float64(max(1, fields.Int("age")))
		}
		if count.commands <= before.commands {
			continue
		}
		client := Client{
			Addr: printable.Line(fields["addr"]), Name: printable.Line(fields["name"]), User: printable.Line(fields["user"]), Node: node,
			Command:           printable.Line(fields["cmd"]),
			RequestsPerSecond: int64(float64(count.commands-before.commands)/seconds + 0.5),
			BytesPerSecond:    int64(float64(count.bytes-before.bytes) / seconds),
		}
		next.busiest = append(next.busiest, client)
		next.requestsPerSecond += client.RequestsPerSecond
	}
	next.busiest = busiest(next.busiest)
	return next
}

func busiest(clients []Client) []Client {
	return ranked(clients, func(a, b Client) int {
		return cmp.Or(cmp.Compare(b.RequestsPerSecond, a.RequestsPerSecond), strings.Compare(a.Addr, b.Addr))
	})
}
