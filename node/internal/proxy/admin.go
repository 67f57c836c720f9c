package proxy

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/node/internal/engine"
)

// ownSettings are those that a client must be told the proxy's value of, and not a node's.
var ownSettings = []string{"bind", "port", "tls-port", "unixsocket", "maxclients", "timeout", "cluster-enabled", "replicaof", "slaveof", "proxy*"}

func configGet(s *session, c *call) bool {
	r := s.lane.newRequestLocked(anySlot, c.traits())
	if !s.requests.mayTake(r) {
		s.lane.recycleLocked(r)
		return false
	}
	r.bytes = c.appendTo(r.bytes)
	s.requests.addAll([]*request{r}, mergeSettings)
	return true
}

// mergeSettings makes the reply to CONFIG GET.
func mergeSettings(s *session, parts []*request) {
	if passError(s, parts) {
		return
	}
	own := map[string]string{}
	for _, pair := range s.lane.proxy.config.Match(ownSettings...) {
		own[pair.Name] = pair.Value
	}
	out, reply := s.writer(), parts[0].reply
	_, rest := resp.CutHeader(reply)
	out.Raw(reply[:len(reply)-len(rest)])
	for len(rest) > 0 {
		var name, value []byte
		name, rest = resp.CutString(rest)
		value, rest = resp.CutValue(rest)
		out.Bulk(name)
		if text, found := own[strings.ToLower(string(name))]; found {
			out.BulkString(text)
		} else {
			out.Raw(value)
		}
	}
}

// configSet allows the one setting that applications make for themselves. It goes to the
// replicas too, or the events would end with the next failover.
func configSet(s *session, c *call) bool {
	if len(c.args) != 4 || !engine.Is(c.args[2], "notify-keyspace-events") {
		s.refuse(c.explain(errSingleNode))
		return true
	}
	return toShards(s, c, true, mergeAgreeing)
}

// slowlogGet merges the primaries' logs, the newest entry first.
func slowlogGet(s *session, c *call) bool {
	const defaultCount = 10
	count := defaultCount
	if len(c.args) > 2 {
		count, _ = strconv.Atoi(string(c.args[2])) // the nodes refuse what is no number
	}
	return toShards(s, c, false, func(s *session, parts []*request) {
		if !passError(s, parts) {
			writeSlowlog(s.writer(), parts, count)
		}
	})
}

func writeSlowlog(out *resp.Writer, parts []*request, count int) {
	type entry struct {
		fields, id, at int64
		rest           []byte // from the time on
	}
	var entries []entry
	for shard, r := range parts {
		for _, rest := resp.CutHeader(r.reply); len(rest) > 0; {
			var e entry
			e.rest, rest = resp.CutValue(rest)
			e.fields, e.rest = resp.CutHeader(e.rest)
			e.id, e.rest = resp.CutHeader(e.rest)
			e.at, _ = resp.CutHeader(e.rest)
			e.id = e.id*int64(len(parts)) + int64(shard) // so that no two are the same
			entries = append(entries, e)
		}
	}
	slices.SortFunc(entries, func(a, b entry) int { return cmp.Or(cmp.Compare(b.at, a.at), cmp.Compare(b.id, a.id)) })
	if count >= 0 {
		entries = entries[:min(count, len(entries))]
	}
	out.Array(len(entries))
	for _, e := range entries {
		out.Array(int(e.fields))
		out.Int64(e.id)
		out.Raw(e.rest)
	}
}
