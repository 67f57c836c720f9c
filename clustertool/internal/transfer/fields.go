package transfer

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/slotd/slotd/internal/rdb"
	"github.com/slotd/slotd/internal/resp"
)

// Fields have too short a range of times to be postponed as keys are. So while a source is
// followed they have no expiry time in the cluster, and the cut-over asks the source for them.

// maxFieldExpiryMs is the latest time that Redis lets a client give a field, in the year 4199.
const maxFieldExpiryMs = 1<<46 - 1

const noSuchField = -2

// fieldTimes holds fields by the time at which they expire.
type fieldTimes map[int64][]string

func (t fieldTimes) requests(key string) (requests []request) {
	for _, at := range slices.Sorted(maps.Keys(t)) {
		if at == noSuchField {
			requests = append(requests, keyRequest("HDEL", key, t[at]...))
		} else if at >= 0 {
			requests = append(requests, fieldsRequest("HPEXPIREAT", key, t[at], strconv.FormatInt(min(at, maxFieldExpiryMs), 10)))
		}
	}
	return requests
}

func fieldsRequest(name, key string, fields []string, options ...string) request {
	return keyRequest(name, key, slices.Concat(options, []string{"FIELDS", strconv.Itoa(len(fields))}, fields)...)
}

// addField is add for a hash.
func (p *pieces) addField(field, value []byte, expireAtMs int64) error {
	p.sink.lastFieldMs = max(p.sink.lastFieldMs, expireAtMs)
	switch {
	case expireAtMs == rdb.NoExpiry:
		p.sink.lastFieldMs = math.MaxInt64
	case p.sink.withheldTimes != nil:
		p.sink.withheldTimes.Store(true)
	case p.times == nil:
		p.times = fieldTimes{expireAtMs: {string(field)}}
	default:
		p.times[expireAtMs] = append(p.times[expireAtMs], string(field))
	}
	return p.add("HSET", field, value)
}

// replayUntimed applies a command that concerns field expiry without that part, and reports whether it was one.
func (s *sink) replayUntimed(name string, args []string) (done bool, err error) {
	switch name {
	case "HPEXPIREAT", "HPERSIST":
	case "HSETEX": // it is replicated only if its conditions held
		at := 2 + slices.IndexFunc(args[2:], func(arg string) bool { return strings.EqualFold(arg, "FIELDS") })
		count, _ := strconv.Atoi(args[min(at+1, len(args)-1)])
		if count < 1 || count > (len(args)-at-2)/2 {
			return false, nil
		}
		err = s.write(keyRequest("HSET", args[1], args[at+2:][:2*count]...))
	case "RESTORE":
		r, t, openErr := rdb.OpenPayload([]byte(args[min(3, len(args)-1)]))
		if openErr != nil || t != rdb.Hash || !r.HasFieldExpiry() {
			return false, nil //nolint:nilerr // the cluster judges any other payload
		}
		at, _ := strconv.ParseInt(args[2], 10, 64)
		err = s.replaceKey(r, &rdb.Record{DB: s.db, Key: []byte(args[1]), Type: t, ExpireAtMs: cmp.Or(at, rdb.NoExpiry)})
	default:
		return false, nil
	}
	s.withheldTimes.Store(true)
	return true, err
}

// copyFieldExpiry gives each field of the cluster its time in the source, or deletes it if it has expired there.
func copyFieldExpiry(source, target *clusterConn) error {
	return target.scan(func(keys []string) error {
		kinds, err := target.each("TYPE", keys)
		var open []request
		for i, kind := range kinds {
			if kind.Text == "hash" {
				open = append(open, keyRequest("HSCAN", keys[i], "0", "COUNT", strconv.Itoa(pageElements)))
			}
		}
		for len(open) > 0 && err == nil {
			open, err = copyPagesOfTimes(source, target, open)
		}
		return err
	})
}

// copyPagesOfTimes deals with the replies to some HSCANs, and returns those that come next.
func copyPagesOfTimes(source, target *clusterConn, scans []request) (next []request, _ error) {
	pages, err := target.do(scans)
	var questions, changes []request
	for i, page := range pages {
		if fields := fieldsIn(page); len(fields) > 0 {
			questions = append(questions, fieldsRequest("HPEXPIRETIME", scans[i].key, fields))
		}
		if len(page.Elements) == 2 && page.Elements[0].Text != "0" {
			scans[i].args[2] = page.Elements[0].Text
			next = append(next, scans[i])
		}
	}
	if err != nil {
		return nil, err
	}
	answers, err := source.do(questions)
	for i, answer := range answers {
		times, fields := fieldTimes{}, questions[i].args[4:]
		for j, at := range answer.Elements[:min(len(answer.Elements), len(fields))] {
			times[at.Int] = append(times[at.Int], fields[j])
		}
		changes = append(changes, times.requests(questions[i].key)...)
	}
	if err == nil {
		_, err = target.do(changes)
	}
	return next, err
}

// fieldsIn returns the fields in a reply to HSCAN.
func fieldsIn(page resp.Value) (fields []string) {
	if len(page.Elements) == 2 {
		for pair := range slices.Chunk(page.Elements[1].Elements, 2) {
			fields = append(fields, pair[0].Text)
		}
	}
	return fields
}

// hasExpiringFields reports whether any server holds one.
func (f *clusterConn) hasExpiringFields() (bool, error) {
	for _, c := range f.conns {
		reply, err := c.call("INFO", "keyspace")
		if err != nil {
			return false, err
		}
		for field := range strings.SplitSeq(strings.ReplaceAll(reply.Text, "\r\n", ","), ",") {
			if name, count, _ := strings.Cut(field, "="); (name == "subexpiry" || name == "keys_with_volatile_items") && count != "0" {
				return true, nil
			}
		}
	}
	return false, nil
}
