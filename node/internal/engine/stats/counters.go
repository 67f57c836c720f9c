// Package stats has the counters behind INFO, LATENCY HISTOGRAM, CLUSTER SLOT-STATS
// and the metrics. Each worker counts for itself, so that counting causes no contention.
package stats

import (
	"math/bits"
	"strings"
	"time"
)

// A script can invent errors, so the kinds that are counted are bounded.
const maxErrorCodes, maxErrorCodeBytes = 128, 32

// Totals are the counters that are not kept by command.
type Totals struct {
	Commands         int64
	Hits, Misses     int64
	Expired, Evicted int64
	ExpiredFields    int64
	// BytesIn and BytesOut are those of requests that ran and of their replies.
	BytesIn, BytesOut int64
	Errors            int64
	// Turns counts the turns of clients, Reads those that had input, and Writes those that gave output.
	Turns, Reads, Writes    int64
	CommandTime, ExpiryTime time.Duration
}

func (t *Totals) add(other *Totals) {
	t.Commands += other.Commands
	t.Hits += other.Hits
	t.Misses += other.Misses
	t.Expired += other.Expired
	t.ExpiredFields += other.ExpiredFields
	t.Evicted += other.Evicted
	t.BytesIn += other.BytesIn
	t.BytesOut += other.BytesOut
	t.Errors += other.Errors
	t.Turns += other.Turns
	t.Reads += other.Reads
	t.Writes += other.Writes
	t.CommandTime += other.CommandTime
	t.ExpiryTime += other.ExpiryTime
}

// Counters are one worker's, or a sum of several. The zero value has counted nothing.
type Counters struct {
	Totals
	ErrorsByCode map[string]int64

	commands []*Command // by ID; nil until the command is first counted
}

// Command has the counters of one command.
type Command struct {
	// Calls includes those that Failed, but not those Rejected before they ran.
	Calls, Failed, Rejected int64
	Time                    time.Duration
	// Latency[i] counts the calls that took less than 1024<<i nanoseconds and
	// are in no earlier bucket. The last has all that are slower.
	Latency [24]int64
}

// Of returns the counters of the command with an ID.
func (s *Counters) Of(id int) *Command {
	if id >= len(s.commands) || s.commands[id] == nil {
		return new(Command)
	}
	return s.commands[id]
}

func (s *Counters) command(id int) *Command {
	if id >= len(s.commands) {
		s.commands = append(s.commands, make([]*Command, id+1-len(s.commands))...)
	}
	if s.commands[id] == nil {
		s.commands[id] = new(Command)
	}
	return s.commands[id]
}

// BucketLimit returns the time below which the calls in a bucket of Latency ran.
func BucketLimit(bucket int) time.Duration { return 1024 << bucket }

// count adds calls that took some time between them.
func (s *Command) count(calls int64, took time.Duration) {
	s.Calls += calls
	s.Time += took
	if calls > 1 {
		took /= time.Duration(calls)
	}
	s.Latency[min(bits.Len64(uint64(took)>>10), len(s.Latency)-1)] += calls
}

// errorCode takes only a word of capitals for a code. Anything else may be a
// script's data, which the metrics must not show.
func errorCode(reply string) string {
	code, _, _ := strings.Cut(reply, " ")
	if code == "" || len(code) > maxErrorCodeBytes || strings.ContainsFunc(code, func(r rune) bool { return r != '_' && (r < 'A' || r > 'Z') }) {
		return "ERR"
	}
	return code
}

func (s *Counters) countErrors(code string, n int64) {
	if s.ErrorsByCode == nil {
		s.ErrorsByCode = map[string]int64{}
	}
	if _, known := s.ErrorsByCode[code]; known || len(s.ErrorsByCode) < maxErrorCodes {
		s.ErrorsByCode[strings.Clone(code)] += n
	}
}

// Add adds other counters, with those of each command if byCommand is true.
func (s *Counters) Add(other *Counters, byCommand bool) {
	s.add(&other.Totals)
	for code, n := range other.ErrorsByCode {
		s.countErrors(code, n)
	}
	if !byCommand {
		return
	}
	for id, from := range other.commands {
		if from == nil {
			continue
		}
		to := s.command(id)
		to.Calls += from.Calls
		to.Failed += from.Failed
		to.Rejected += from.Rejected
		to.Time += from.Time
		for i, n := range from.Latency {
			to.Latency[i] += n
		}
	}
}
