package bytecode

import "strings"

// Variable is where a value came from, for an error's text. It is zero if that is unknown.
type Variable struct {
	// Kind is "local", "global", "field", "upvalue" or "method".
	Kind, Name string
}

// VariableIn names what a register holds when the instruction at pc runs.
func (f *Function) VariableIn(register uint8, pc int) Variable {
	if name, ok := f.localIn(register, pc); ok {
		return Variable{"local", name}
	}
	i, ok := f.lastWrite(register, pc)
	if !ok {
		return Variable{}
	}
	switch i.Op {
	case Move:
		if i.B < i.A {
			return f.VariableIn(i.B, pc)
		}
	case GetGlobal:
		return Variable{"global", f.Constants[i.X].Text}
	case GetUpvalue:
		return Variable{"upvalue", f.Upvalues[i.B].Name}
	case GetIndex, GetElement:
		return Variable{"field", "?"}
	case GetField:
		return Variable{"field", f.fieldName(i.X)}
	case GetMethod:
		return Variable{"method", f.fieldName(i.X)}
	default:
	}
	return Variable{}
}

// fieldName follows Lua 5.1, which can name only the first 256 constants of a function.
func (f *Function) fieldName(constant int32) string {
	if constant > 255 {
		return "?"
	}
	name, _, _ := strings.Cut(f.Constants[constant].Text, "\x00")
	return name
}

func (f *Function) localIn(register uint8, pc int) (name string, ok bool) {
	for _, local := range f.Locals {
		if int(local.Start) <= pc && pc < int(local.End) {
			if register == 0 {
				return local.Name, true
			}
			register--
		}
	}
	return "", false
}

// lastWrite looks along the path to pc that takes every jump which does not pass it.
func (f *Function) lastWrite(register uint8, pc int) (last Instruction, found bool) {
	for at := 0; at < pc; at++ {
		i := f.Code[at]
		if i.writes(register) {
			last, found = i, true
		}
		if i.Op >= Jump && i.X > 0 && at+int(i.X) < pc {
			at += int(i.X)
		}
	}
	return last, found
}

// writes counts a test as a write, since the value may then come from either branch.
func (i Instruction) writes(register uint8) bool {
	switch i.Op {
	case LoadNil:
		return i.A <= register && register <= i.B
	case GetMethod:
		return register == i.A || register == i.A+1
	case Call, TailCall:
		return register >= i.A
	case ForIn:
		return register >= i.A+2
	case Test, TestSet, ForPrepare, ForLoop:
		return register == i.A
	default:
		return i.Op <= Concat && register == i.A
	}
}

// How long a chunk's name may be in the errors of the machine and of the compiler.
const (
	RuntimeNameBytes = 59
	SyntaxNameBytes  = 79
)

// ShortName is how a chunk's name appears in a message. One that starts with "=" or
// "@" is shown as it is, and any other is taken for the chunk's text.
func ShortName(chunk string, room int) string {
	chunk, _, _ = strings.Cut(chunk, "\x00")
	if name, ok := strings.CutPrefix(chunk, "="); ok {
		return name[:min(len(name), room)]
	}
	if path, ok := strings.CutPrefix(chunk, "@"); ok {
		if excess := len(path) - (room - len(" '...' ")); excess > 0 {
			return "..." + path[excess:]
		}
		return path
	}
	shown := chunk[:min(len(chunk), room-len(` [string "..."] `))]
	if end := strings.IndexAny(shown, "\r\n"); end >= 0 {
		shown = shown[:end]
	}
	if len(shown) < len(chunk) {
		shown += "..."
	}
	return `[string "` + shown + `"]`
}
