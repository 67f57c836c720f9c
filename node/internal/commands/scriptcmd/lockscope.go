package scriptcmd

import (
	"slices"

	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/engine/spec"
	"github.com/slotd/slotd/node/internal/script"
	"github.com/slotd/slotd/node/internal/script/dialect"
)

// lockScope says how much of the node a program can touch. Locks cannot be added
// once it runs, so this is told from its text. A program that needs only its
// slots runs beside the other loops, and any other stops them.
type lockScope struct {
	// wholeNode: it names a command that needs every slot, or may cross slots.
	wholeNode bool
	// declaredKeys: it touches no key but those in KEYS.
	declaredKeys bool
}

// withinSlots reports whether the slots of the program's keys are all that must be locked.
func (r lockScope) withinSlots(keys int64, cluster bool) bool {
	if cluster {
		return keys > 0 && !r.wholeNode || r.declaredKeys
	}
	return r.declaredKeys
}

func (s *service) lockScopeOf(uses *dialect.Uses, flags script.Flags) lockScope {
	return lockScope{
		wholeNode: flags&script.AllowCrossSlotKeys != 0 ||
			slices.ContainsFunc(uses.Words, func(word string) bool { return needsWholeNode(s.command(word)) }),
		declaredKeys: uses.OnlyCalls("redis") && uses.OnlyReads("KEYS") &&
			!slices.ContainsFunc(uses.Calls, func(call dialect.Call) bool { return s.mayUseUndeclaredKeys(call) }),
	}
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

// mayUseUndeclaredKeys reports whether a call could run a command on anything but elements of KEYS.
func (s *service) mayUseUndeclaredKeys(call dialect.Call) bool {
	if call.Table != "redis" || len(call.Args) == 0 {
		return false
	}
	switch call.Field {
	case "call", "pcall":
	case "register_function":
		return true // a function names its keys as it likes
	default:
		return false
	}
	cmd := s.command(call.Args[0].Literal)
	if cmd == nil || needsWholeNode(cmd) || cmd.FindKeys != nil || cmd.Children() != nil || cmd.Name == "select" {
		return true
	}
	for _, keys := range cmd.Keys {
		last := keys.Index + keys.Last
		if keys.Last < 0 {
			last = len(call.Args) - 1 // which covers an argument that stands for several
		}
		if keys.Keyword != "" || keys.Counted || last >= len(call.Args) || keys.Index > last || call.Args[last].Multiple {
			return true
		}
		for i := keys.Index; i <= last; i += keys.Step {
			if call.Args[i].ElementOf != "KEYS" {
				return true
			}
		}
	}
	return false
}
