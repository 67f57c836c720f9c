package scriptcmd

import (
	"slices"
	"strings"
	"sync/atomic"

	"github.com/slotd/slotd/internal/lua/compiler"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/engine/spec"
	"github.com/slotd/slotd/node/internal/script"
	"github.com/slotd/slotd/slots"
)

// maxKeySources bounds the work of predicting a script's slots for each request.
const maxKeySources = 32

// lockScope is how much of the node a program is expected to touch, as its text and its runs so
// far show. A program that goes further claims what it needs as it runs.
type lockScope struct {
	// wholeNode: it names a command that needs every slot, or declares that it crosses slots.
	wholeNode bool
	// sources are where its other keys than those in KEYS come from, and opaque says that it may have more.
	sources []compiler.Source
	opaque  bool
	// stayed and left say that a run has kept to its slot, and that one has not.
	stayed, left atomic.Bool
}

// onlyDeclared reports whether the program touches no key but those in KEYS.
func (l *lockScope) onlyDeclared() bool { return !l.wholeNode && !l.opaque && len(l.sources) == 0 }

// mayLeave reports whether a script is expected to go beyond the slot of its keys.
func (l *lockScope) mayLeave(keys, args [][]byte) bool {
	if l.left.Load() || l.opaque && !l.stayed.Load() {
		return true
	}
	if len(l.sources) == 0 {
		return false
	}
	home := slots.ForKey(keys[0])
	return slices.ContainsFunc(l.sources, func(from compiler.Source) bool {
		names := keys
		switch {
		case from.IsLiteral:
			names = [][]byte{[]byte(from.Text)}
		case from.Global == "ARGV":
			names = args
		}
		if from.Index > 0 {
			names = names[min(from.Index-1, len(names)):min(from.Index, len(names))]
		}
		return slices.ContainsFunc(names, func(name []byte) bool { return slots.ForKey(name) != home || from.IsPrefix && !slots.HasTag(name) })
	})
}

// note learns from a run.
func (l *lockScope) note(left bool) {
	outcome := &l.stayed
	if left {
		outcome = &l.left
	}
	if !outcome.Load() { // a store would pass the cache line from loop to loop
		outcome.Store(true)
	}
}

func (s *service) lockScopeOf(survey *compiler.Survey, flags script.Flags) *lockScope {
	l := &lockScope{wholeNode: flags&script.AllowCrossSlotKeys != 0, opaque: survey.Escapes("KEYS", "")}
	for word := range survey.Words {
		l.wholeNode = l.wholeNode || needsWholeNode(s.command(word))
	}
	for _, api := range [...]string{"redis", "server"} {
		for _, field := range [...]string{"", "call", "pcall", compiler.AnyField} {
			l.opaque = l.opaque || survey.Escapes(api, field)
		}
	}
	for _, call := range survey.Calls {
		if (call.Global == "redis" || call.Global == "server") && (call.Field == "call" || call.Field == "pcall") && len(call.Args) > 0 {
			s.addKeys(l, call)
		}
	}
	return l
}

func (s *service) command(name string) *engine.Spec {
	return s.engine.Table.Find(s.engine.TableName([]byte(name)))
}

func needsWholeNode(cmd *engine.Spec) bool {
	if cmd == nil || cmd.Flags&spec.NoScript != 0 {
		return false
	}
	return cmd.Flags&(spec.Exclusive|spec.ScansKeyspace) != 0 || cmd.Refine != nil ||
		slices.ContainsFunc(cmd.Children().Commands(), needsWholeNode)
}

// addKeys notes where the keys of a call's command come from.
func (s *service) addKeys(l *lockScope, call compiler.Call) {
	cmd := s.command(call.Args[0].Text)
	if cmd == nil || call.Args[0].IsPrefix || cmd.FindKeys != nil || cmd.Children() != nil || cmd.Name == "select" {
		l.opaque = true
		return
	}
	for _, keys := range cmd.Keys {
		last := keys.Index + keys.Last
		if keys.Last < 0 {
			last = len(call.Args) - 1
		}
		if keys.Keyword != "" || keys.Counted || last >= len(call.Args) || keys.Index > last || call.Open && last == len(call.Args)-1 {
			l.opaque = true
			continue
		}
		for i := keys.Index; i <= last; i += keys.Step {
			l.addSource(call.Args[i])
		}
	}
}

func (l *lockScope) addSource(from compiler.Source) {
	switch {
	case from.Global == "KEYS" && !from.IsPrefix || slices.Contains(l.sources, from):
	case !from.IsLiteral && from.Global != "KEYS" && from.Global != "ARGV" || len(l.sources) == maxKeySources:
		l.opaque = true
	case from.IsLiteral && from.IsPrefix && strings.Contains(from.Text, "{") && !slots.HasTag([]byte(from.Text)):
		l.opaque = true // the tag is computed
	default:
		from.Text = strings.Clone(from.Text)
		l.sources = append(l.sources, from)
	}
}
