// Package script runs the Lua of EVAL and FCALL: the redis table, the conversion
// of replies in both directions, shebang lines and function libraries. It reaches
// the node only through a Host.
package script

import (
	"fmt"
	"strings"
	"sync/atomic"

	"github.com/slotd/slotd/internal/lua"
	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/node/internal/script/codecs"
)

// A VM keeps buffers up to these sizes from one script to the next.
const (
	maxKeptBytes = 1 << 20
	maxKeptArgs  = 1024
)

// Host is the node, as a script sees it.
type Host interface {
	lua.Supervisor
	// Run returns a command's reply. Unless journal is set, its effects are not replicated. An error ends the script.
	Run(args [][]byte, resp3, journal bool) (reply []byte, _ error)
	// Unjournaled returns the bytes of the effects that wait for the script's end.
	Unjournaled() int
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
	state *lua.State
	json  *codecs.JSON

	libraries, evalGlobals *lua.Table
	// lists are the KEYS and ARGV of the scripts that only read them.
	lists     [2]*lua.Table
	functions functionSpace

	// What redis.setresp and redis.set_repl have chosen.
	resp3, journal bool
	// How much of the reply and of the effects has been counted as the script's memory.
	heldReply, heldEffects int

	// kept is what a library's variables and garbage took when its last function ended.
	kept atomic.Int64

	args    [][]byte
	argData []byte
	reply   resp.Writer
}

// NewVM returns a VM. It makes its globals when it first needs them.
func NewVM() *VM {
	vm := &VM{state: lua.NewState()}
	vm.json, vm.state.Explain = codecs.NewJSON(vm.state), explain
	return vm
}

// Bytes returns roughly the memory that the VM keeps between runs. Any goroutine may call it.
func (vm *VM) Bytes() int64 {
	const emptyBytes = 32 << 10
	return max(vm.kept.Load(), emptyBytes)
}

// Request is the input of one run, which is copied before the first call of the Host.
type Request struct {
	Keys, Args [][]byte
	// RESP3 is the client's protocol.
	RESP3 bool
}

var listNames = [...]lua.Value{lua.Key("KEYS"), lua.Key("ARGV")}

// Eval runs a script. Its reply lasts until the VM's next run.
func (vm *VM) Eval(host Host, script *Script, r Request) (reply []byte, _ error) {
	s := vm.state
	if vm.evalGlobals == nil {
		vm.evalGlobals, vm.lists = vm.newGlobals(vm.evalAPI()), [2]*lua.Table{s.NewTable(0, 0), s.NewTable(0, 0)}
		vm.setLists(vm.lists)
	}
	lists, reuse := vm.lists, script.onlyReadsLists && len(r.Keys)+len(r.Args) <= maxKeptArgs
	if !reuse {
		lists = [2]*lua.Table{s.NewTable(len(r.Keys), 0), s.NewTable(len(r.Args), 0)}
		vm.setLists(lists)
	}
	vm.fillList(lists[0], r.Keys)
	vm.fillList(lists[1], r.Args)
	reply, err := vm.run(host, script.SHA, vm.evalGlobals, r.RESP3, func(f lua.Frame) { f.CallChunk(script.chunk) })
	if reuse {
		lists[0].Clear()
		lists[1].Clear()
	} else {
		vm.setLists(vm.lists)
	}
	return reply, err
}

func (vm *VM) setLists(lists [2]*lua.Table) {
	for i, list := range lists {
		vm.state.Set(vm.evalGlobals, listNames[i], list.Value())
	}
}

func (vm *VM) fillList(list *lua.Table, items [][]byte) {
	for _, item := range items {
		vm.state.Append(list, vm.state.NewBytes(item))
	}
}

// run converts to a reply the value that call leaves on the stack.
func (vm *VM) run(host Host, name string, globals *lua.Table, resp3 bool, call func(lua.Frame)) ([]byte, error) {
	vm.reply.Truncate(0)
	vm.host, vm.reply.RESP3, vm.resp3, vm.journal, vm.heldReply, vm.heldEffects = host, resp3, false, true, 0, host.Unjournaled()
	failure := vm.state.Run(host, globals, func(f lua.Frame) {
		call(f)
		vm.writeReply(f.Get(1), 0)
	})
	vm.json.Reset()
	if cap(vm.argData) > maxKeptBytes || cap(vm.args) > maxKeptArgs {
		vm.args, vm.argData = nil, nil
	}
	if failure != nil {
		vm.reply.Reset(nil)
		text := strings.Clone(describe(failure)) // the next run may overwrite it
		if failure.Chunk != "" {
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
