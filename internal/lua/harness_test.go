package lua_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/slotd/slotd/internal/lua"
	"github.com/slotd/slotd/internal/lua/compiler"
	"github.com/slotd/slotd/internal/lua/stdlib"
)

var errStopped = errors.New("stopped")

// limits ends a program at a checkpoint, if stopAt is not zero.
type limits struct {
	memory              int64
	checkpoints, stopAt int
}

func (l *limits) MemoryLimit() int64 { return l.memory }

func (l *limits) Checkpoint() error {
	if l.checkpoints++; l.checkpoints == l.stopAt {
		return errStopped
	}
	return nil
}

type machine struct {
	*lua.State
	globals *lua.Table
}

func newMachine() machine {
	s := lua.NewState()
	return machine{s, stdlib.Open(s)}
}

// run returns a program's results or "error: " and its error, and what has ended it from outside.
func (m machine) run(source string, l *limits) (outcome string, cause error) {
	chunk, err := lua.Compile(source, "=t", compiler.Options{})
	if err != nil {
		return fmt.Sprint("syntax: ", err), nil
	}
	var results []string
	failure := m.Run(l, m.globals, func(f lua.Frame) {
		f.Push(m.Load(chunk, m.globals).Value())
		f.Call(0, lua.AllResults)
		for _, v := range f.Values() {
			results = append(results, v.String())
		}
	})
	if failure != nil {
		return "error: " + failure.Value.String(), failure.Cause
	}
	return strings.Join(results, " "), nil
}

// check runs each program in one state, so that one which leaves something behind is found too.
func check(t *testing.T, outcomes map[string]string) {
	t.Helper()
	m := newMachine()
	for source, want := range outcomes {
		if got, cause := m.run(source, &limits{memory: 16 << 20}); got != want || cause != nil {
			t.Errorf("%.200s\n got %.200s (%v)\nwant %s", source, got, cause, want)
		}
	}
}
