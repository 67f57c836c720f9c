package script

import (
	"strconv"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/slotd/slotd/internal/number"
	"github.com/slotd/slotd/internal/version"
	"github.com/slotd/slotd/node/internal/script/dialect"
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
func (vm *VM) basicAPI(functions map[string]dialect.Function) *lua.LTable {
	functions["log"] = vm.log
	api := vm.state.Library(functions)
	for level, name := range logLevels {
		api.RawSetString(name, lua.LNumber(level))
	}
	packed := 0
	for part := range strings.SplitSeq(version.Redis, ".") {
		n, _ := strconv.Atoi(part) // the version is a constant
		packed = packed<<8 | n
	}
	api.RawSetString("REDIS_VERSION", lua.LString(version.Redis))
	api.RawSetString("REDIS_VERSION_NUM", lua.LNumber(packed))
	return api
}

func (vm *VM) functionAPI() *lua.LTable {
	api := vm.basicAPI(map[string]dialect.Function{
		"call": vm.call, "pcall": vm.pcall, "setresp": vm.setProtocol, "set_repl": vm.setReplication,
		"acl_check_cmd": vm.checkPermission, "sha1hex": sha1Hex, "error_reply": errorReply, "status_reply": statusReply,
	})
	api.RawSetString("REPL_NONE", lua.LNumber(replicateNone))
	api.RawSetString("REPL_AOF", lua.LNumber(replicateAOF))
	api.RawSetString("REPL_SLAVE", lua.LNumber(replicateReplica))
	api.RawSetString("REPL_REPLICA", lua.LNumber(replicateReplica))
	api.RawSetString("REPL_ALL", lua.LNumber(replicateAll))
	return api
}

// evalAPI has the debugger's functions, which answer as they do outside the debugger.
func (vm *VM) evalAPI() *lua.LTable {
	api := vm.functionAPI()
	add := func(name string, body dialect.Function) { api.RawSetString(name, vm.state.Function(name, body)) }
	add("replicate_commands", func(f dialect.Frame) int { return f.Return(lua.LTrue) })
	add("breakpoint", func(f dialect.Frame) int { return f.Return(lua.LFalse) })
	add("debug", func(dialect.Frame) int { return 0 })
	return api
}

// errorTable gives a text of one word the code ERR.
func errorTable(text string) *lua.LTable {
	if text = strings.TrimPrefix(text, "-"); !strings.Contains(text, " ") {
		text = "ERR " + text
	}
	return dialect.Record("err", lua.LString(strings.TrimRight(text, "\r\n")))
}

func fail(f dialect.Frame, message string) { f.Throw(errorTable("ERR " + message)) }

// command returns the arguments as a request, or else what is wrong with them.
func (vm *VM) command(f dialect.Frame) (args [][]byte, problem string) {
	count := f.GetTop()
	if count == 0 {
		return nil, "Please specify at least one argument for this redis lib call"
	}
	// An argument stays where it was written if the data then moves.
	args, data := vm.args[:0], vm.argData[:0]
	for i := range count {
		start := len(data)
		switch v := f.Get(i + 1).(type) {
		case lua.LString:
			data = vm.state.Append(data, string(v))
		case lua.LNumber:
			if n := dialect.Truncate(float64(v)); lua.LNumber(n) == v {
				data = strconv.AppendInt(data, n, 10)
			} else {
				data = number.AppendFloat(data, float64(v))
			}
		default:
			return nil, "Lua redis lib command arguments must be strings or integers"
		}
		args = append(args, data[start:len(data):len(data)])
	}
	vm.args, vm.argData = args, data
	return args, ""
}

func (vm *VM) runCommand(f dialect.Frame) (result lua.LValue, failed bool) {
	args, problem := vm.command(f)
	if problem != "" {
		return errorTable("ERR " + problem), true
	}
	const stepsPerCommand = 16 // it may take any time, so the clock is read often
	vm.state.Step(stepsPerCommand)
	vm.state.Outside = true
	reply := vm.host.Run(args, vm.resp3, vm.journal)
	vm.state.Outside = false
	vm.state.Reserve(len(reply))
	result, _ = vm.readReply(reply)
	return result, len(reply) > 0 && reply[0] == '-'
}

func (vm *VM) call(f dialect.Frame) int {
	result, failed := vm.runCommand(f)
	if failed {
		f.Throw(result)
	}
	return f.Return(result)
}

func (vm *VM) pcall(f dialect.Frame) int {
	result, _ := vm.runCommand(f)
	return f.Return(result)
}

func (vm *VM) checkPermission(f dialect.Frame) int {
	args, problem := vm.command(f)
	if problem != "" {
		fail(f, problem)
	}
	allowed, err := vm.host.Permits(args)
	if err != nil {
		f.Throw(errorTable(err.Error()))
	}
	return f.Return(lua.LBool(allowed))
}

func (vm *VM) setProtocol(f dialect.Frame) int {
	if f.GetTop() != 1 {
		fail(f, "redis.setresp() requires one argument.")
	}
	protocol, _ := dialect.ToNumber(f.Get(1))
	if protocol != 2 && protocol != 3 {
		fail(f, "RESP version must be 2 or 3.")
	}
	vm.resp3 = protocol == 3
	return 0
}

func (vm *VM) setReplication(f dialect.Frame) int {
	if f.GetTop() != 1 {
		fail(f, "redis.set_repl() requires one argument.")
	}
	switch to, _ := dialect.ToNumber(f.Get(1)); to {
	case replicateNone, replicateAll:
		vm.journal = to == replicateAll
	case replicateAOF, replicateReplica:
		fail(f, "The AOF and the replicas read one journal, so redis.set_repl() takes only REPL_ALL and REPL_NONE.")
	default:
		fail(f, "Invalid replication flags. Use REPL_AOF, REPL_REPLICA, REPL_ALL or REPL_NONE.")
	}
	return 0
}

func (vm *VM) log(f dialect.Frame) int {
	const maxLineBytes = 1024
	level, ok := dialect.ToNumber(f.Get(1))
	switch {
	case f.GetTop() < 2:
		fail(f, "redis.log() requires two arguments or more.")
	case !ok:
		fail(f, "First argument must be a number (log level).")
	case !(level >= 0 && level < float64(len(logLevels))):
		fail(f, "Invalid debug level.")
	}
	var line string
	for i := 2; i <= f.GetTop() && len(line) < maxLineBytes; i++ {
		if text, ok := dialect.ToString(f.Get(i)); ok {
			line += " " + text[:min(len(text), maxLineBytes-len(line))]
		}
	}
	vm.host.Log(int(level), strings.TrimPrefix(line, " "))
	return 0
}

func sha1Hex(f dialect.Frame) int {
	if f.GetTop() != 1 {
		fail(f, "wrong number of arguments")
	}
	text, _ := dialect.ToString(f.Get(1))
	return f.ReturnString(SHA(f.State.Append(nil, text)))
}

const errReplyArguments = "ERR wrong number or type of arguments"

func errorReply(f dialect.Frame) int {
	text, ok := f.Get(1).(lua.LString)
	if !ok || f.GetTop() != 1 {
		text = errReplyArguments
	}
	return f.Return(errorTable(string(text)))
}

func statusReply(f dialect.Frame) int {
	if f.Get(1).Type() != lua.LTString || f.GetTop() != 1 {
		return f.Return(errorTable(errReplyArguments))
	}
	return f.Return(dialect.Record("ok", f.Get(1)))
}
