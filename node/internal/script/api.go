package script

import (
	"strconv"
	"strings"

	"github.com/slotd/slotd/internal/lua"

	"github.com/slotd/slotd/internal/version"
)

// The arguments of redis.set_repl.
const (
	replicateNone = iota
	replicateAOF
	replicateReplica
	replicateAll
)

var logLevels = [...]string{"LOG_DEBUG", "LOG_VERBOSE", "LOG_NOTICE", "LOG_WARNING"}

// basicAPI is the part of the redis table that a library has while it loads, with more functions.
func (vm *VM) basicAPI(functions map[string]lua.Native) *lua.Table {
	s := vm.state
	functions["log"] = vm.log
	api := s.Library(functions)
	for level, name := range logLevels {
		s.SetField(api, name, lua.Int(level))
	}
	s.SetField(api, "REDIS_VERSION", lua.String(version.Redis))
	s.SetField(api, "REDIS_VERSION_NUM", packVersion(version.Redis))
	s.SetField(api, "SERVER_NAME", lua.String("slotd"))
	return api
}

// packVersion gives each part of a version a byte.
func packVersion(text string) lua.Value {
	packed := 0
	for part := range strings.SplitSeq(text, ".") {
		n, _ := strconv.Atoi(part) // the version is a constant
		packed = packed<<8 | n
	}
	return lua.Int(packed)
}

func (vm *VM) functionAPI() *lua.Table {
	api := vm.basicAPI(map[string]lua.Native{
		"call": vm.call, "pcall": vm.pcall, "setresp": vm.setProtocol, "set_repl": vm.setReplication,
		"acl_check_cmd": vm.checkPermission, "sha1hex": sha1Hex, "error_reply": errorReply, "status_reply": statusReply,
	})
	for to, name := range [...]string{"REPL_NONE", "REPL_AOF", "REPL_REPLICA", "REPL_ALL"} {
		vm.state.SetField(api, name, lua.Int(to))
	}
	vm.state.SetField(api, "REPL_SLAVE", lua.Int(replicateReplica))
	return api
}

// evalAPI has the debugger's functions, which answer as they do outside the debugger.
func (vm *VM) evalAPI() *lua.Table {
	api := vm.functionAPI()
	add := func(name string, body lua.Native) { vm.state.SetField(api, name, vm.state.NewFunction(body).Value()) }
	add("replicate_commands", func(f lua.Frame) int { return f.Return(lua.Bool(true)) })
	add("breakpoint", func(f lua.Frame) int { return f.Return(lua.Bool(false)) })
	add("debug", func(lua.Frame) int { return 0 })
	return api
}

// errorTable gives a text of one word the code ERR.
func errorTable(s *lua.State, text string) lua.Value {
	if text = strings.TrimPrefix(text, "-"); !strings.Contains(text, " ") {
		text = "ERR " + text
	}
	return s.Record(fieldErr, s.NewString(strings.TrimRight(text, "\r\n"))).Value()
}

func fail(f lua.Frame, message string) { lua.Throw(errorTable(f.State, "ERR "+message)) }

func (vm *VM) setProtocol(f lua.Frame) int {
	if f.Count() != 1 {
		fail(f, "redis.setresp() requires one argument.")
	}
	protocol, _ := f.State.ToNumber(f.Get(1))
	if protocol != 2 && protocol != 3 {
		fail(f, "RESP version must be 2 or 3.")
	}
	vm.resp3 = protocol == 3
	return 0
}

func (vm *VM) setReplication(f lua.Frame) int {
	if f.Count() != 1 {
		fail(f, "redis.set_repl() requires one argument.")
	}
	switch to, _ := f.State.ToNumber(f.Get(1)); to {
	case replicateNone, replicateAll:
		vm.journal = to == replicateAll
	case replicateAOF, replicateReplica:
		fail(f, "The AOF and the replicas read one journal, so redis.set_repl() takes only REPL_ALL and REPL_NONE.")
	default:
		fail(f, "Invalid replication flags. Use REPL_AOF, REPL_REPLICA, REPL_ALL or REPL_NONE.")
	}
	return 0
}

func (vm *VM) log(f lua.Frame) int {
	const maxLineBytes = 1024
	level, ok := f.State.ToNumber(f.Get(1))
	switch {
	case f.Count() < 2:
		fail(f, "redis.log() requires two arguments or more.")
	case !ok:
		fail(f, "First argument must be a number (log level).")
	case !(level >= 0 && level < float64(len(logLevels))):
		fail(f, "Invalid debug level.")
	}
	var line string
	for i := 2; i <= f.Count() && len(line) < maxLineBytes; i++ {
		if text, ok := f.Get(i).ToString(); ok {
			line += " " + text[:min(len(text), maxLineBytes-len(line))]
		}
	}
	vm.host.Log(int(level), strings.TrimPrefix(line, " "))
	return 0
}

func sha1Hex(f lua.Frame) int {
	if f.Count() != 1 {
		fail(f, "wrong number of arguments")
	}
	text, _ := f.Get(1).ToString()
	f.State.Step(len(text))
	return f.ReturnString(shaOfString(text))
}

const errReplyArguments = "ERR wrong number or type of arguments"

func errorReply(f lua.Frame) int {
	text := f.Get(1).Text()
	if !f.Get(1).IsString() || f.Count() != 1 {
		text = errReplyArguments
	}
	return f.Return(errorTable(f.State, text))
}

func statusReply(f lua.Frame) int {
	if !f.Get(1).IsString() || f.Count() != 1 {
		return f.Return(errorTable(f.State, errReplyArguments))
	}
	return f.Return(f.State.Record(fieldOK, f.Get(1)).Value())
}
