package engine

import (
	"slices"
	"strings"

	"github.com/slotd/slotd/node/internal/engine/spec"
)

// A primary sends only what has succeeded there. So a command that fails here has
// either met other data than it did there, or asks for something that slotd lacks.
// The errors of the first kind are few and known; any other is of the second.

// Failure is a command of a primary's stream, or of the AOF, that has failed.
type Failure struct {
	Command string
	Err     error
	// Unsupported says that it may change data, and that slotd could not run it on any.
	Unsupported bool
	// Partial says that it, or its transaction, may have changed the data already.
	Partial bool
}

// dataErrors start the replies that depend on what the node holds.
var dataErrors = []string{
	"WRONGTYPE ", "BUSYKEY ", "BUSYGROUP ", "NOGROUP ", "INVALIDOBJ ",
	string(ErrNoSuchKey), string(ErrTooLong),
	"ERR index out of range", "ERR hash value is not", "ERR increment ", "ERR decrement ", "ERR resulting score",
	"ERR could not decode requested zset member", "ERR One or more scores", "ERR The specified key",
	"ERR The ID specified in XADD is equal", "ERR The ID specified in XSETID", "ERR The entries_added specified",
	"ERR The stream has exhausted", "ERR The XGROUP subcommand requires the key",
	"ERR item exists", "ERR not found", "ERR non scaling filter is full", "ERR Library not found",
	"ERR Path does not exist", "ERR could not perform this operation", "ERR new objects must be created", "ERR wrong static path",
	"ERR index out of bounds", "ERR numeric overflow", "ERR result is not a number",
}

// counters give ErrNotInteger or ErrNotFloat for a key's value, where others give it for an argument.
var counters = []string{"incr", "decr", "incrby", "decrby", "incrbyfloat"}

// isUnsupported judges an error from a command's handler.
func isUnsupported(s *Spec, err error) bool {
	text := ErrorText(err)
	switch {
	case s.Flags&spec.Scripted != 0: // before Redis 7, a script was sent even if it had failed
		return strings.Contains(text, "Unknown Redis command") || strings.Contains(text, "Wrong number of args") ||
			strings.HasPrefix(text, string(ErrSyntax)) || strings.Contains(text, "Error compiling script")
	case s.Flags&spec.Write == 0:
		// What follows would go to the wrong database, or a whole transaction has been dropped.
		return s.FullName() == "select" || strings.HasPrefix(text, "EXECABORT")
	case slices.Contains(counters, s.FullName()) && (text == string(ErrNotInteger) || text == string(ErrNotFloat)):
		return false
	case strings.HasPrefix(s.FullName(), "function|") && strings.HasSuffix(text, " already exists"):
		return false
	}
	return !slices.ContainsFunc(dataErrors, func(start string) bool { return strings.HasPrefix(text, start) })
}

// failure describes an error from the call's handler.
func (c *Call) failure(err error) Failure {
	return Failure{
		Command:     c.cmd.FullName(),
		Err:         err,
		Unsupported: isUnsupported(c.cmd, err),
		Partial:     c.changed || c.flags&spec.Scripted != 0 || c.parent != nil && c.Client.mirror != nil && c.Client.mirror.changedData,
	}
}

// failure describes the refusal of a request that has not run.
func (r *request) failure(err error) Failure {
	if r.cmd == nil {
		return Failure{Command: clip(r.args[0], maxQuoted), Err: err, Unsupported: true}
	}
	return Failure{Command: r.cmd.FullName(), Err: err, Unsupported: !r.cmd.Accepts(len(r.args)) || r.cmd.Handler == nil}
}
