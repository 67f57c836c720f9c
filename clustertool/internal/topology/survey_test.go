package topology

import (
	"errors"
	"slices"
	"strings"
	"testing"
)

const healthyNodes = `a 127.0.0.1:1@10001 master - 0 0 1 connected 0-99
b ::1:2@10002,b.example,shard-id=5 master - 0 0 2 connected 100-16382 16383
c 127.0.0.1:3@10003 slave a 0 0 1 connected
`

// viewOf returns what node id reports when it believes nodes.
func viewOf(t *testing.T, id, nodes string) View {
	t.Helper()
	lines := strings.Split(strings.TrimSpace(nodes), "\n")
	for i, line := range lines {
		if fields := strings.Fields(line); fields[fieldID] == id {
			fields[fieldFlags] = "myself," + fields[fieldFlags]
			lines[i] = strings.Join(fields, " ")
		}
	}
	view, err := ParseView(strings.Join(lines, "\n"))
	if err != nil {
		t.Fatal(err)
	}
	return view
}

func surveyOf(t *testing.T, nodes string) Survey {
	t.Helper()
	s := Survey{View: viewOf(t, "a", nodes), Reports: map[string]Report{}}
	for _, m := range s.View {
		s.Reports[m.ID] = Report{View: viewOf(t, m.ID, nodes), Serving: true, LinkUp: m.IsReplica()}
	}
	return s
}

func TestParseView(t *testing.T) {
	b := viewOf(t, "b", strings.Replace(healthyNodes, "16383", "16383 [7-<-a] [200->-a]", 1)).Myself()
	if b.Addr() != "[::1]:2" || b.BusPort != 10002 || b.ConfigEpoch != 2 || b.Slots.String() != "100-16383" || b.OpenSlots.String() != "7 200" {
		t.Errorf("got %s bus %d epoch %d slots %s open %s", b.Addr(), b.BusPort, b.ConfigEpoch, &b.Slots, &b.OpenSlots)
	}
	for text, want := range map[string]string{
		"": "line 1: 0 fields",
		"a nowhere myself,master - 0 0 1 connected":    `address "nowhere"`,
		"a :1@2 myself,master - 0 0 x connected":       `epoch "x"`,
		"a :1@2 myself,master - 0 0 1 connected 20000": "20000",
		healthyNodes: "no line for the node itself",
	} {
		if _, err := ParseView(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", text, err, want)
		}
	}
}

func TestProblems(t *testing.T) {
	believes := func(id, old, replacement string) func(*Survey) {
		return func(s *Survey) {
			report := s.Reports[id]
			report.View = viewOf(t, id, strings.Replace(healthyNodes, old, replacement, 1))
			s.Reports[id] = report
		}
	}
	reports := func(id string, change func(*Report)) func(*Survey) {
		return func(s *Survey) {
			report := s.Reports[id]
			change(&report)
			s.Reports[id] = report
		}
	}
	const unknownNode = "d 127.0.0.1:4@10004 master - 0 0 0 connected\n"

	for want, spoil := range map[string]func(*Survey){
		"":                                 func(*Survey) {},
		"b is away":                        reports("b", func(r *Report) { *r = Report{Err: errors.New("b is away")} }),
		"reports that the cluster is down": reports("b", func(r *Report) { r.Serving = false }),
		"127.0.0.1:3 is not in step":       reports("c", func(r *Report) { r.LinkUp = false }),
		"on the slots of 127.0.0.1:1":      believes("b", "0-99", "0-98"),
		"on the role of 127.0.0.1:3":       believes("b", "slave a", "slave b"),
		"does not know 127.0.0.1:3":        believes("b", "\nc ", "\nz "),
		"knows 127.0.0.1:4":                believes("b", "\nc ", "\n"+unknownNode+"c "),
		"thinks that 127.0.0.1:3 has fail": believes("b", "slave", "slave,fail?"),
		"being moved: 5":                   believes("a", "0-99", "0-99 [5->-b]"),
		"no primary owns 90 slots: 10-99":  func(s *Survey) { *s = surveyOf(t, strings.Replace(healthyNodes, "0-99", "0-9", 1)) },
		"127.0.0.1:4 has not finished": func(s *Survey) {
			s.View = viewOf(t, "a", healthyNodes+strings.Replace(unknownNode, "master", "handshake", 1))
		},
	} {
		survey := surveyOf(t, healthyNodes)
		spoil(&survey)
		problems := survey.Problems()
		if len(problems) != min(1, len(want)) || want != "" && !strings.Contains(problems[0].Text, want) {
			t.Errorf("got %q, want only %q", problems, want)
		}
	}
}

func TestRemedyForADeadPrimaryDependsOnTheVotersLeft(t *testing.T) {
	const third = "d 127.0.0.1:4@10004 master - 0 0 3 connected 16383\n"
	for want, nodes := range map[string]string{"TAKEOVER": healthyNodes, "FORCE": strings.Replace(healthyNodes, " 16383\n", "\n"+third, 1)} {
		s := surveyOf(t, nodes)
		s.Reports["a"] = Report{Err: errors.New("a is away")}
		if got := s.Problems()[0].Remedy; !strings.Contains(got, want) {
			t.Errorf("got %q, want %s", got, want)
		}
	}
}

func TestWarnings(t *testing.T) {
	want := []string{
		"127.0.0.1:1 and its replica 127.0.0.1:3 are on the same host",
		"[::1]:2 has no replica, though other primaries do",
		"no replica can be elected when a primary fails, as that takes three primaries with slots",
	}
	if got := surveyOf(t, healthyNodes).Warnings(); !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
	if got := surveyOf(t, strings.Replace(healthyNodes, "127.0.0.1:3", "127.0.0.2:3", 1)).Warnings(); !slices.Equal(got, want[1:]) {
		t.Errorf("with the replica on another host: got %q", got)
	}
}

func TestRemedyNamesTheVotersThatAnElectionLacks(t *testing.T) {
	s := surveyOf(t, "a h1:1@1 slave c 0 0 1 connected\nb h2:1@1 slave c 0 0 1 connected\nc h3:1@1 master - 0 0 1 connected 0-16383")
	sick := s.Reports["a"]
	sick.Voters = Voters{Auto: true, IDs: []string{"a", "b", "c"}}
	sick.Conditions = []Condition{{Name: "nodes_conf_unwritable", Stops: "failover"}}
	s.Reports["a"], s.Reports["c"] = sick, Report{Err: errors.New("c is away")}
	got := s.problemsOf(s.View.Member("c"))[0].Remedy
	for _, want := range []string{"no replica can be elected", "h1:1 cannot vote", "h3:1 does not answer", "mend 1 of", "h2:1 CLUSTER FAILOVER TAKEOVER"} {
		if !strings.Contains(got, want) {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
