package script

import (
	"strconv"

	"github.com/slotd/slotd/internal/lua"
	"github.com/slotd/slotd/internal/lua/numeral"
	"github.com/slotd/slotd/internal/number"
)

// command returns the arguments as a request, or else what is wrong with them.
func (vm *VM) command(f lua.Frame) (args [][]byte, problem string) {
	const maxNumberBytes = 32
	values, length := f.Values(), 0
	if len(values) == 0 {
		return nil, "Please specify at least one argument for this redis lib call"
	}
	for _, v := range values {
		if !v.IsText() {
			return nil, "Lua redis lib command arguments must be strings or integers"
		}
		length += max(len(v.Text()), maxNumberBytes)
	}
	if length > cap(vm.argData) {
		vm.state.Charge(length)
		vm.argData = make([]byte, 0, max(length, 2*min(length, maxKeptBytes/2)))
	}
	vm.state.Scan(length)
	args, data := vm.args[:0], vm.argData
	for _, v := range values {
		start := len(data)
		if !v.IsNumber() {
			data = append(data, v.Text()...)
		} else if n := numeral.Truncate(v.Float()); float64(n) == v.Float() {
			data = strconv.AppendInt(data, n, 10)
		} else {
			data = number.AppendFloat(data, v.Float())
		}
		args = append(args, data[start:len(data):len(data)])
	}
	vm.args = args
	return args, ""
}

func (vm *VM) runCommand(f lua.Frame) (result lua.Value, failed bool) {
	s := vm.state
	args, problem := vm.command(f)
	if problem != "" {
		return errorTable(s, "ERR "+problem), true
	}
	s.Step(lua.SlowStep)
	s.Outside = true
	reply, err := vm.host.Run(args, vm.resp3, vm.journal)
	if s.Outside = false; err != nil {
		lua.Abort(err)
	}
	if more := vm.host.Unjournaled() - vm.heldEffects; more > maxKeptBytes {
		vm.heldEffects += more
		s.Hold(more)
	}
	result, _ = readReply(f, reply)
	return result, len(reply) > 0 && reply[0] == '-'
}

func (vm *VM) call(f lua.Frame) int {
	result, failed := vm.runCommand(f)
	if failed {
		lua.Throw(result)
	}
	return f.Return(result)
}

func (vm *VM) pcall(f lua.Frame) int {
	result, _ := vm.runCommand(f)
	return f.Return(result)
}

func (vm *VM) checkPermission(f lua.Frame) int {
	args, problem := vm.command(f)
	if problem != "" {
		fail(f, problem)
	}
	allowed, err := vm.host.Permits(args)
	if err != nil {
		lua.Throw(errorTable(f.State, err.Error()))
	}
	return f.Return(lua.Bool(allowed))
}
