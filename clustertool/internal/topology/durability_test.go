package topology

import (
	"errors"
	"strings"
	"testing"
)

const shardOfThree = `a 127.0.0.1:1@10001 master - 0 0 1 connected 0-16383
b 127.0.0.2:2@10002 slave a 0 0 1 connected
c 127.0.0.3:3@10003 slave a 0 0 1 connected
`

func TestDurabilityIsExplained(t *testing.T) {
	for name, c := range map[string]struct {
		reported                Durability
		down, async             string // nodes that differ from the rest
		shown, problem, warning string
	}{
		"healthy":        {reported: Durability{Quorum, 3, 1}, shown: "quorum of 3, can take 1 failure"},
		"async":          {reported: Durability{Async, 0, 0}, shown: "async"},
		"reported mixed": {reported: Durability{Mixed, 0, 0}, shown: "mixed", problem: "mixes async and quorum"},
		"seen mixed":     {reported: Durability{Quorum, 3, 1}, async: "c", shown: "mixed", problem: "CONFIG SET cluster-durability"},
		"not yet a member": {reported: Durability{Quorum, 2, 0},
			shown: "quorum of 2, can take 0 failures", problem: "does not count", warning: "add-node --replica-of"},
		"catching up": {reported: Durability{Quorum, 3, 0},
			shown: "quorum of 3, can take 0 failures", problem: "does not count", warning: "no further failure"},
		"dead member": {reported: Durability{Quorum, 3, 0}, down: "c",
			shown: "quorum of 3, can take 0 failures", problem: "stays on its shard's roster", warning: "no further failure"},
		"dead, and never a member": {reported: Durability{Quorum, 2, 0}, down: "c",
			shown: "quorum of 2, can take 0 failures", problem: "It owns no slots", warning: "three members"},
		"departed member": {reported: Durability{Quorum, 4, 0},
			shown: "quorum of 4, can take 0 failures", problem: "a node that has left", warning: "no further failure"},
		"no majority":  {reported: Durability{Quorum, 3, -1}, shown: "quorum of 3, no majority", problem: "TAKEOVER"},
		"dead primary": {reported: Durability{Quorum, 3, 1}, down: "a", shown: "quorum of 3, no majority", problem: "Too few primaries answer"},
	} {
		survey := surveyOf(t, shardOfThree)
		for id, report := range survey.Reports {
			switch report.Durability = c.reported; id {
			case c.down:
				report = Report{Err: errors.New(id + " is away")}
			case c.async:
				report.Durability = Durability{Mode: Async}
			}
			survey.Reports[id] = report
		}
		if got := survey.Durability(survey.View[0]).String(); got != c.shown {
			t.Errorf("%s: shown as %q, want %q", name, got, c.shown)
		}
		var problems []string
		for _, problem := range survey.Problems() {
			problems = append(problems, problem.Text+" "+problem.Remedy)
		}
		expectOnly(t, name, problems, c.problem)
		expectOnly(t, name, survey.durabilityWarnings(), c.warning)
	}
}

func expectOnly(t *testing.T, name string, got []string, phrase string) {
	t.Helper()
	if len(got) != min(1, len(phrase)) || phrase != "" && !strings.Contains(got[0], phrase) {
		t.Errorf("%s: got %q, want only %q", name, got, phrase)
	}
}

func TestAsyncShardAmongQuorumShardsIsAWarning(t *testing.T) {
	survey := surveyOf(t, "a 127.0.0.1:1@10001 master - 0 0 1 connected 0-99\nb 127.0.0.1:2@10002 master - 0 0 2 connected 100-16383")
	survey.Reports["a"] = Report{Durability: Durability{Quorum, 3, 1}}
	survey.Reports["b"] = Report{Durability: Durability{Mode: Async}}
	expectOnly(t, "warnings", survey.Warnings(), "127.0.0.1:2 is async, though others are quorum")
}

func TestMovesThatBreakThePromiseAreRefused(t *testing.T) {
	for _, c := range []struct {
		source, target Mode
		atomic, byKeys bool
	}{
		{Async, Async, true, true},
		{Async, Quorum, true, false},
		{Quorum, Quorum, true, false},
		{Quorum, Async, false, false},
		{Quorum, Mixed, false, false},
	} {
		if atomic, byKeys := CheckMove(c.source, c.target, false), CheckMove(c.source, c.target, true); (atomic == nil) != c.atomic || (byKeys == nil) != c.byKeys {
			t.Errorf("%+v: got %v and %v", c, atomic, byKeys)
		}
	}
}

func TestPrimaryThatWasReplacedWhileDownHasNotLeft(t *testing.T) {
	survey := surveyOf(t, shardOfThree+"d 127.0.0.4:4@10004 master,fail - 0 0 0 disconnected\n")
	for id := range survey.Reports {
		survey.Reports[id] = Report{Durability: Durability{Quorum, 4, 0}}
	}
	survey.Reports["d"] = Report{Err: errors.New("d is away")}
	if problem, found := survey.RosterProblem(survey.View[0]); found {
		t.Error(problem.Text)
	}
}
