// Package script runs the Lua of EVAL and FCALL: the redis table, the conversion
// of replies in both directions, shebang lines and function libraries. It reaches
// the node only through a Host.
package script

import (
	"fmt"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/node/internal/script/codecs"
	"github.com/slotd/slotd/node/internal/script/dialect"
)

// A VM keeps buffers up to these sizes from one script to the next.
const (
	maxKeptBytes = 1 << 20
	maxKeptArgs  = 1024
)

// Host is the node, as a script sees it.
type Host interface {
	dialect.Supervisor
	// Run returns a command's reply. Unless journal is set, its effects are not replicated.
	Run(args [][]byte, resp3, journal bool) (reply []byte)
	// Permits reports whether the user may run a command. It fails for one that is malformed.
	Permits(args [][]byte) (bool, error)
	// Log takes a level from 0 for debug to 3 for warning.
	Log(level int, message string)
}

// Error is the error reply of a script that failed. It starts with its code.
type Error string

func (e Error) Error() string { return string(e) }

// VM runs scripts, one at a time.
type VM struct {
	host  Host
	state *dialect.State
	json  *codecs.JSON

	evalGlobals, evalVariables *lua.LTable
	main                       lua.LFunction
	// lists are the KEYS and ARGV of the scripts that only read them.
	lists     [2]*lua.LTable
	functions functionSpace

	// What redis.setresp and redis.set_repl have chosen.
	resp3, journal bool

	args    [][]byte
	argData []byte
	reply   resp.Writer
}

// NewVM returns a VM that belongs to a host.
func NewVM(host Host) *VM {
	vm := &VM{host: host, state: dialect.NewState(), lists: [2]*lua.LTable{dialect.NewTable(0, 0), dialect.NewTable(0, 0)}}
	vm.json = codecs.NewJSON(vm.state)
	api := vm.evalAPI()
	vm.evalGlobals, vm.evalVariables = vm.newGlobals(api)
	for _, name := range [...]string{"call", "pcall"} {
		dialect.SetShortcut(vm.evalGlobals, "redis."+name, api.RawGetString(name))
	}
	for i, list := range vm.lists {
		vm.setList(i, list)
	}
	return vm
}

// setList sets KEYS or ARGV.
func (vm *VM) setList(i int, list *lua.LTable) {
	name := [...]string{"KEYS", "ARGV"}[i]
	vm.evalVariables.RawSetString(name, list)
	dialect.SetShortcut(vm.evalGlobals, name, list)
}

func (vm *VM) newGlobals(api *lua.LTable) (globals, variables *lua.LTable) {
	s := vm.state
	globals, variables = s.NewGlobals()
	variables.RawSetString("redis", s.ReadOnly(api))
	variables.RawSetString("cjson", s.ReadOnly(vm.json.Library()))
	variables.RawSetString("cmsgpack", s.ReadOnly(codecs.MessagePack(s)))
	variables.RawSetString("struct", s.ReadOnly(codecs.Struct(s)))
	variables.RawSetString("bit", s.ReadOnly(codecs.Bit(s)))
	return globals, variables
}

// Request is the input of one run, which is copied before the script starts.
type Request struct {
	Keys, Args [][]byte
	// RESP3 is the client's protocol.
	RESP3 bool
}

// Eval runs a script. Its reply lasts until the VM's next run.
func (vm *VM) Eval(script *Script, r Request) (reply []byte, _ error) {
	reuse := script.onlyReadsLists && len(r.Keys)+len(r.Args) <= maxKeptArgs
	for i, items := range [2][][]byte{r.Keys, r.Args} {
		if reuse {
			fillList(vm.lists[i], items)
		} else {
			vm.setList(i, newList(items))
		}
	}
	vm.main = *vm.state.Load(script.chunk, vm.evalGlobals)
	reply, err := vm.run(script.SHA, r.RESP3, func(f dialect.Frame) {
		f.Push(&vm.main)
		f.Call(0, 1)
	})
	for i, list := range vm.lists {
		if !reuse {
			vm.setList(i, list)
		}
		for n := list.Len(); n > 0; n-- {
			list.Remove(n)
		}
	}
	return reply, err
}

func newList(items [][]byte) *lua.LTable {
	list := dialect.NewTable(len(items), 0)
	fillList(list, items)
	return list
}

func fillList(list *lua.LTable, items [][]byte) {
	for i, item := range items {
		list.RawSetInt(i+1, lua.LString(item))
	}
}

// run converts to a reply the value that call leaves on the stack.
func (vm *VM) run(name string, resp3 bool, call func(dialect.Frame)) ([]byte, error) {
	vm.reply.Truncate(0)
	vm.reply.RESP3, vm.resp3, vm.journal, vm.state.Supervisor = resp3, false, true, vm.host
	failure := vm.state.Run(func(f dialect.Frame) {
		call(f)
		vm.writeReply(f.Get(-1), 0)
	})
	vm.json.Reset()
	if cap(vm.argData) > maxKeptBytes || cap(vm.args) > maxKeptArgs {
		vm.args, vm.argData = nil, nil
	}
	if failure != nil {
		vm.reply.Reset(nil)
		text := describe(failure)
		if failure.Line != 0 {
			text += fmt.Sprintf(" script: %s, on %s:%d.", name, failure.Chunk, failure.Line)
		}
		return nil, Error(text)
	}
	reply := vm.reply.Bytes()
	if cap(reply) > maxKeptBytes {
		vm.reply.Reset(nil)
	}
	return reply, nil
}

// describe returns a failure as an error's text, which starts with its code.
func describe(failure *dialect.Failure) string {
	if failure.Cause != nil {
		return "ERR " + strings.TrimPrefix(failure.Cause.Error(), "ERR ")
	}
	table, ok := failure.Value.(*lua.LTable)
	if !ok {
		return "ERR " + dialect.Describe(failure.Value)
	}
	if text, ok := dialect.ToString(table.RawGetString("err")); ok {
		return text
	}
	return "ERR unknown error"
}
