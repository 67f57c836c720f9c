// Package history decides whether what concurrent clients saw of a key could
// have come from a single copy of it. It serves the fault tests.
package history

import (
	"fmt"
	"time"
)

// Verb is what an operation asks of its key.
type Verb string

// The verbs. Every key starts as the empty string, which is also the empty list
// and the counter at zero. A list is written as its items with spaces between.
const (
	Read      Verb = "read"      // the result is the key's value
	Write     Verb = "write"     // the value becomes Arg; there is no result
	Swap      Verb = "swap"      // the same, if it is Old; the result is the value before
	Increment Verb = "increment" // Arg is added; the result is the sum
	Push      Verb = "push"      // Arg goes at the end; the result is the length
	Pop       Verb = "pop"       // the result is the first item, which is removed, or empty
)

// Outcome is what a client knows of an operation's effect.
type Outcome string

// The outcomes.
const (
	Done    Outcome = "done"    // it took effect between Sent and Answered
	Refused Outcome = "refused" // it had none
	Unknown Outcome = "unknown" // it may take effect at any time after Sent, or never
)

// Operation is one request and its fate. Its times are on one monotonic clock.
type Operation struct {
	Client   int           `json:"client"`
	Node     string        `json:"node"`
	Verb     Verb          `json:"verb"`
	Arg      string        `json:"arg,omitzero"`
	Old      string        `json:"old,omitzero"`
	Sent     time.Duration `json:"sent_ns"`
	Answered time.Duration `json:"answered_ns"`
	Outcome  Outcome       `json:"outcome"`
	Result   string        `json:"result,omitzero"`
	Error    string        `json:"error,omitzero"`
}

// IsOpen reports whether the operation may yet change its key.
func (o *Operation) IsOpen() bool { return o.Outcome == Unknown && o.Verb != Read }

// String labels the operation in a picture.
func (o *Operation) String() string {
	request, result := string(o.Verb)+"("+o.Arg+")", fmt.Sprintf("%q", o.Result)
	if o.Verb == Swap {
		request = fmt.Sprintf("swap(%q, %s)", o.Old, o.Arg)
	}
	if o.Outcome != Done {
		result = string(o.Outcome)
	}
	return request + " → " + result
}

// History is all that was asked of one key.
type History struct {
	Key string `json:"key"`
	// Began is the time of day at which the operations' clock read zero.
	Began      time.Time   `json:"began"`
	Operations []Operation `json:"operations"`
}
