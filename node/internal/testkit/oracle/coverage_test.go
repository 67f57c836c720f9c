package oracle

import (
	"testing"

	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/engine/spec"
	"github.com/slotd/slotd/node/internal/testkit/nodetest"
	"github.com/slotd/slotd/node/internal/testkit/oracle/transcript"
)

// withoutTranscript gives the reason for each command that no transcript can hold.
var withoutTranscript = map[string]string{
	"pubsublink":         "Redis has no such command; it opens a connection between two nodes",
	"hotkeys|sample":     "Redis has no such command",
	"script|show":        "Redis has no such command",
	"journal|follow":     "Redis has no such command",
	"journal|hold":       "Redis has no such command",
	"journal|cut":        "Redis has no such command",
	"journal|replay":     "Redis has no such command",
	"journal|help":       "Redis has no such command",
	"cluster|peers":      "Redis has no such command",
	"cluster|voters":     "Redis has no such command",
	"cluster|set-zone":   "Redis has no such command",
	"cluster|witness":    "Redis has no such command",
	"cluster|spread":     "Redis has no such command",
	"cluster|slot-stats": "Redis 7 has no such command",
	"cluster|syncslots":  "Redis has no such command; it opens the link of an atomic move",
	"cluster|quorumlink": "Redis has no such command; it opens the link on which a member acknowledges writes",
}

// fromModule reports whether Redis needs a module for a command, so that there
// is no server to compare with. The command's own package tests its replies.
func fromModule(cmd *engine.Spec) bool {
	return cmd.Group == "bf" || cmd.Group == "json" || cmd.Group == "search" || cmd.Group == "throttle"
}

func TestEveryCommandIsInATranscript(t *testing.T) {
	table := nodetest.Start(t).Engine.Table
	seen := map[string]bool{}
	forEachTranscript(t, func(_ *testing.T, file *transcript.File) {
		for _, c := range file.Cases {
			for _, step := range c.Steps {
				var args [][]byte
				for _, arg := range step.Args {
					args = append(args, []byte(arg))
				}
				if len(args) == 0 {
					continue
				}
				if cmd := table.Resolve(args); cmd != nil && cmd.Accepts(len(args)) {
					seen[cmd.FullName()] = true
				}
			}
		}
	})
	for cmd := range table.All() {
		switch name, excused := cmd.FullName(), withoutTranscript[cmd.FullName()] != ""; {
		case cmd.Handler == nil || fromModule(cmd):
		case !seen[name] && !excused:
			t.Errorf("%s is in no transcript; add one, or the reason to withoutTranscript", name)
		case seen[name] && excused:
			t.Errorf("%s is in a transcript; take it out of withoutTranscript", name)
		}
	}
}

// withoutWorkload gives the reason for each command on keys that the random workload leaves to the transcripts.
var withoutWorkload = map[string]string{
	"eval_ro":         "it runs other commands",
	"evalsha_ro":      "it runs other commands",
	"fcall_ro":        "it runs other commands",
	"clusterscan":     "it needs a cluster",
	"xcfgset":         "Redis 7.4 could not load the files",
	"xidmprecord":     "Redis 7.4 could not load the files",
	"dump":            "equal values have different payloads",
	"migrate":         "it needs a second server",
	"restore":         "it needs a payload",
	"restore-asking":  "it needs a payload",
	"object|encoding": "Redis 7.0 packs less",
	"object|freq":     "it needs an LFU policy",
	"object|idletime": "it reads the clock",
	"object|refcount": "Redis shares small integers",
}

// A command that is never generated, or always refused, would pass every comparison.
func TestWorkloadExercisesEveryDataCommand(t *testing.T) {
	const leastSuccesses = 5
	n := nodetest.Start(t)
	conn := dial(t, n.Addr(), 2)
	for _, batch := range append(generate(t, 1, "comparable", 30_000), generate(t, 1, "durable-with-fields", 5000)...) {
		runIgnoringReplies(t, conn, batch)
	}
	counters := n.Engine.Stats(true)
	for cmd := range n.Engine.Table.All() {
		if len(cmd.Keys) == 0 || cmd.Flags&(spec.Write|spec.ReadOnly) == 0 || cmd.Flags&spec.Admin != 0 || cmd.Group == "server" || fromModule(cmd) {
			continue
		}
		if s := counters.Of(cmd.ID()); s.Calls-s.Failed < leastSuccesses && withoutWorkload[cmd.FullName()] == "" {
			t.Errorf("%s ran %d times and failed %d times", cmd.FullName(), s.Calls, s.Failed)
		}
	}
}
