package dialect

import (
	"fmt"
	"regexp"
	"strings"

	lua "github.com/yuin/gopher-lua"
)

// rewordings put the virtual machine's errors in Lua's words.
var rewordings = []struct {
	from *regexp.Regexp
	to   string
}{
	{regexp.MustCompile(`(?s)^attempt to index a non-table object\((\w+)\).*`), "attempt to index a $1 value"},
	{regexp.MustCompile(`^attempt to call a non-function object`), "attempt to call a value that is not a function"},
	{regexp.MustCompile(`^cannot perform \w+ operation between number and (\w+)`), "attempt to perform arithmetic on a $1 value"},
	{regexp.MustCompile(`^cannot perform \w+ operation between (\w+) and \w+`), "attempt to perform arithmetic on a $1 value"},
	{regexp.MustCompile(`^__unm undefined`), "attempt to perform arithmetic on a value that is not a number"},
	{regexp.MustCompile(`^attempt to compare (table|nil|boolean|function) with (table|nil|boolean|function)$`), ""},
	{regexp.MustCompile(`^(lua callstack|registry) overflow`), "stack overflow"},
	{regexp.MustCompile(`^too many recursions in`), "loop in"},
}

func reword(message string) string {
	for _, r := range rewordings {
		switch parts := r.from.FindStringSubmatch(message); {
		case parts == nil:
		case r.to != "":
			return r.from.ReplaceAllString(message, r.to)
		case parts[1] == parts[2]:
			return "attempt to compare two " + parts[1] + " values"
		}
	}
	return message
}

// raiseMachineError is called by the virtual machine with its message on the stack.
func raiseMachineError(thread *lua.LState) {
	f := Frame{LState: thread}
	chunk, line := f.innermostLine()
	message := strings.TrimPrefix(thread.Get(-1).String(), fmt.Sprintf("%s:%d:", chunk, line))
	panic(&Failure{Value: lua.LString(position(chunk, line) + reword(strings.TrimSpace(message))), Chunk: chunk, Line: line})
}
