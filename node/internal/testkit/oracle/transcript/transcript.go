// Package transcript reads, plays and records the files in
// testdata/transcripts, whose README describes their format.
package transcript

import (
	"strings"

	"github.com/slotd/slotd/node/internal/testkit/oracle/wire"
)

// File is a parsed transcript.
type File struct {
	Name string
	// Flags are the command-line settings that the server must start with.
	Flags []string
	Cases []*Case

	lines []line
}

// line is a step, or else text that recording leaves as it is.
type line struct {
	text string
	step *Step
}

// Case is a run of steps that starts from an empty server and new connections.
type Case struct {
	Name  string
	Steps []*Step
	scope
}

// Step is one action on one connection, and the reply that it gets.
type Step struct {
	Args []string
	scope

	lineNumber   int
	source       string // the line up to its arrow
	connection   string
	action       action
	repeat       int
	order        *order
	resp2, resp3 wire.Reply // resp3 is zero where it differs only in its nulls
}

// scope limits where a case or a step applies.
type scope struct {
	onlyProtocol int // 0 for both
	authority    Server
}

// Server says whose behaviour a reply is. Each one matches the replies of those
// before it, apart from the ones marked as later.
type Server int

// The servers that a transcript can be played against.
const (
	Redis70 Server = iota
	Redis72
	Redis74
	// Later is any later release of Redis or Valkey. Its replies are not recorded.
	Later
	Slotd
)

type action int

const (
	call     action = iota // send the command and read its reply
	callRaw                // the same, with bytes that need not be RESP
	until                  // call again and again until the reply matches
	readOnly               // read a reply that is due
	sendOnly
	block // send, and wait until the server has parked the connection
	hangUp
)

func (a action) hasReply() bool { return a <= readOnly }

// order names a part of a reply whose elements come in no promised order.
type order struct {
	pairs bool
	path  []int
}

func (s scope) appliesTo(protocol int) bool { return s.onlyProtocol == 0 || s.onlyProtocol == protocol }

// expected returns the reply that the transcript gives for a protocol.
func (s *Step) expected(protocol int) wire.Reply {
	switch {
	case protocol == 2:
		return s.resp2
	case s.resp3.IsZero():
		return s.resp2.WithRESP3Nulls()
	}
	return s.resp3
}

// record makes got the expected reply. RESP2 must be recorded first.
func (s *Step) record(protocol int, got wire.Reply) {
	got = s.expected(protocol).Updated(got)
	switch {
	case protocol == 2 || s.onlyProtocol == 3:
		s.resp2 = got
	case got.Equal(s.resp2.WithRESP3Nulls()):
		s.resp3 = wire.Reply{}
	default:
		s.resp3 = got
	}
}

// canonical sorts the unordered part of r, if the step has one.
func (s *Step) canonical(r wire.Reply) wire.Reply {
	if s.order == nil {
		return r
	}
	return s.order.sort(r, s.order.path)
}

func (o *order) sort(r wire.Reply, path []int) wire.Reply {
	switch {
	case len(path) == 0 && o.pairs:
		return r.SortedPairs()
	case len(path) == 0:
		return r.Sorted()
	case path[0] < len(r.Elements):
		r.Elements[path[0]] = o.sort(r.Elements[path[0]], path[1:])
	}
	return r
}

// String returns the file's text, with the replies that it now holds.
func (f *File) String() string {
	var b strings.Builder
	for _, l := range f.lines {
		b.WriteString(l.text)
		if l.step != nil && !l.step.resp2.IsZero() {
			b.WriteString(" " + arrow + " " + l.step.resp2.String())
		}
		if l.step != nil && !l.step.resp3.IsZero() {
			b.WriteString("\n    " + resp3Prefix + " " + l.step.resp3.String())
		}
		b.WriteByte('\n')
	}
	return b.String()
}
