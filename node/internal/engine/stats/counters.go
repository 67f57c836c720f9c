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

// Counters are what each worker keeps for itself.
type Counters struct {
	Hits, Misses     int64
	Expired, Evicted int64
	// BytesIn and BytesOut are those of requests that ran and of their replies.
	BytesIn, BytesOut int64
	Errors            int64
	ErrorsByCode      map[string]int64

	commands []Command // by ID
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

// New returns zeroed counters for a table of so many commands.
func New(commands int) Counters { return Counters{commands: make([]Command, commands)} }

// Of returns the counters of the command with an ID.
func (s *Counters) Of(id int) *Command { return &s.commands[id] }

// BucketLimit returns the time below which the calls in a bucket of Latency ran.
func BucketLimit(bucket int) time.Duration { return 1024 << bucket }

// Count adds calls that took some time between them.
func (s *Command) Count(calls int64, took time.Duration) {
	s.Calls += calls
	s.Time += took
	if calls > 1 {
		took /= time.Duration(calls)
	}
	s.Latency[min(bits.Len64(uint64(took)>>10), len(s.Latency)-1)] += calls
}

// CountError takes only a word of capitals for a code. Anything else may be a
// script's data, which the metrics must not show.
func (s *Counters) CountError(reply string) {
	code, _, _ := strings.Cut(reply, " ")
	if code == "" || len(code) > maxErrorCodeBytes || strings.ContainsFunc(code, func(r rune) bool { return r != '_' && (r < 'A' || r > 'Z') }) {
		code = "ERR"
	}
	s.Errors++
	s.countErrors(code, 1)
}

func (s *Counters) countErrors(code string, n int64) {
	if s.ErrorsByCode == nil {
		s.ErrorsByCode = map[string]int64{}
	}
	if _, known := s.ErrorsByCode[code]; known || len(s.ErrorsByCode) < maxErrorCodes {
		s.ErrorsByCode[strings.Clone(code)] += n
	}
}

// Add adds another worker's counters.
func (s *Counters) Add(other *Counters) {
	s.Hits += other.Hits
	s.Misses += other.Misses
	s.Expired += other.Expired
	s.Evicted += other.Evicted
	s.BytesIn += other.BytesIn
	s.BytesOut += other.BytesOut
	s.Errors += other.Errors
	for code, n := range other.ErrorsByCode {
		s.countErrors(code, n)
	}
	for id := range other.commands {
		to, from := &s.commands[id], &other.commands[id]
		if from.Calls+from.Rejected == 0 {
			continue
		}
		to.Calls += from.Calls
		to.Failed += from.Failed
		to.Rejected += from.Rejected
		to.Time += from.Time
		for i, n := range from.Latency {
			to.Latency[i] += n
		}
	}
}
