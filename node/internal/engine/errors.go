package engine

import (
	"errors"
	"fmt"
	"strings"
)

// Error is an error reply, whose text starts with its code. Any other error
// from a handler is sent with the code ERR.
type Error string

func (e Error) Error() string { return string(e) }

// Errorf formats an Error. The format starts with the code.
func Errorf(format string, args ...any) error { return Error(fmt.Sprintf(format, args...)) }

// The errors that many commands share.
const (
	ErrSyntax        = Error("ERR syntax error")
	ErrWrongType     = Error("WRONGTYPE Operation against a key holding the wrong kind of value")
	ErrNotInteger    = Error("ERR value is not an integer or out of range")
	ErrNotPositive   = Error("ERR value is out of range, must be positive")
	ErrNotFloat      = Error("ERR value is not a valid float")
	ErrNoSuchKey     = Error("ERR no such key")
	ErrDBOutOfRange  = Error("ERR DB index is out of range")
	ErrTooLong       = Error("ERR string exceeds maximum allowed size (proto-max-bulk-len)")
	ErrReplyTooLarge = Error("ERR reply exceeds the limit of 2 GiB")
	ErrCrossSlot     = Error("CROSSSLOT Keys in request don't hash to the same slot")
	ErrOOM           = Error("OOM command not allowed when used memory > 'maxmemory'.")
	ErrLoading       = Error("LOADING Redis is loading the dataset in memory")
	ErrReadOnly      = Error("READONLY You can't write against a read only replica.")
	ErrNoAuth        = Error("NOAUTH Authentication required.")
)

const errDebugDisabled = Error("ERR DEBUG command not allowed. Start the node with enable-debug-command set to yes, " +
	"or to local and connect from its machine.")

// ErrArity returns the error for a request with too few or too many arguments.
func ErrArity(cmd *Spec) error {
	return Errorf("ERR wrong number of arguments for '%s' command", cmd.FullName())
}

// ErrArity is the function of that name for the running command.
func (c *Call) ErrArity() error { return ErrArity(c.cmd) }

// ErrSubcommandSyntax returns the error for a subcommand whose arguments make no sense.
func (c *Call) ErrSubcommandSyntax() error {
	return Errorf("ERR unknown subcommand or wrong number of arguments for '%s'. Try %s HELP.",
		clip(c.Args[1], maxQuoted), strings.ToUpper(string(c.Args[0])))
}

// maxQuoted is how much of a client's input an error repeats.
const maxQuoted = 128

// clip cuts a client's bytes as Redis's errors do: at a length, or at a zero byte.
func clip(text []byte, length int) string {
	clipped, _, _ := strings.Cut(string(text[:min(len(text), length)]), "\x00")
	return clipped
}

func (e *Engine) errUnknown(r *request) error {
	args := r.args
	if parent := e.Table.Find(args[0]); parent != nil && (r.renamed || e.TableName(args[0]) != nil) {
		return Errorf("ERR unknown subcommand '%s'. Try %s HELP.", clip(args[1], maxQuoted), strings.ToUpper(parent.Name))
	}
	var quoted string
	renamedAway := e.Table.Resolve(args)
	for i, arg := range args[1:] {
		if len(quoted) >= maxQuoted {
			break
		}
		if renamedAway != nil && renamedAway.IsSecret != nil && renamedAway.IsSecret(args, i+1) {
			arg = []byte("(redacted)") // another node would log the error
		}
		quoted += "'" + clip(arg, maxQuoted-len(quoted)) + "' "
	}
	return Errorf("ERR unknown command '%s', with args beginning with: %s", clip(args[0], maxQuoted), quoted)
}

// ErrorText returns what a client is told of an error.
func ErrorText(err error) string {
	if reply, ok := errors.AsType[Error](err); ok {
		return string(reply)
	}
	return "ERR " + err.Error()
}
