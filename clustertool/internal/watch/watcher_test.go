package watch

import (
	"fmt"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/slotd/slotd/clustertool/internal/admin"
	"github.com/slotd/slotd/clustertool/internal/topology"
	"github.com/slotd/slotd/internal/testproc"
)

func TestShardsKeepTheirNamesThroughElectionsAndMoves(t *testing.T) {
	var names shardNames
	var log eventLog
	for _, step := range []struct{ nodes, names, event string }{
		{"a myself,master - 0-99; b slave a; c master - 100-16383", "a=A c=B b=A", ""},
		{"a myself,master,fail -; b master - 0-99; c master - 100-16383", "b=A c=B a=A", "b:1 took over shard A from a:1"},
		{"a myself,slave b; b master - 50-99; c master - 0-49 100-16383", "c=B b=A a=A", "50 slots moved from shard A to B"},
		{"a myself,master -; b master - 50-99; c master - 0-49 100-16383", "c=B b=A a=C", "50 slots moved from shard A to B"},
	} {
		var text string
		for node := range strings.SplitSeq(step.nodes, "; ") {
			f := strings.Fields(node)
			text += fmt.Sprintf("%s %[1]s:1@2 %s %s 0 0 0 connected %s\n", f[0], f[1], f[2], strings.Join(f[3:], " "))
		}
		view, err := topology.ParseView(text)
		if err != nil {
			t.Fatal(err)
		}
		names = names.after(view)
		log.observe(time.Now(), topology.Survey{View: view, Reports: map[string]topology.Report{"a": {}, "b": {}, "c": {}}}, names, nil)
		var got []string
		for _, m := range view {
			got = append(got, m.ID+"="+names.of(m.ID))
		}
		if newest := append(log.recent(view, names, nil), Event{})[0]; strings.Join(got, " ") != step.names || newest.Text != step.event {
			t.Errorf("%s: got %s and %q", step.nodes, got, newest.Text)
		}
	}
}

func TestAFrozenNodeShowsAsSuchUntilItIsBack(t *testing.T) {
	node := testproc.Slotd(t, "--cluster-enabled", "yes")
	if _, err := (admin.Admin{}).Call(t.Context(), node.Addr(), 0, strings.Fields("CLUSTER ADDSLOTSRANGE 0 16383")); err != nil {
		t.Fatal(err)
	}
	w, err := New(t.Context(), admin.Admin{}, node.Addr())
	if err != nil {
		t.Fatal(err)
	}
	await := func(state State) (m *Model) {
		t.Helper()
		testproc.Eventually(t, func() error {
			if m = w.model(w.survey(t.Context())); m.State != state {
				return fmt.Errorf("the state is %s: %v", m.State, m.Problems)
			}
			return nil
		})
		return m
	}
	await(Healthy)
	node.Signal(syscall.SIGSTOP)
	if m := await(Unknown); m.Nodes[0].Trouble != "no answer" {
		t.Errorf("got %+v", m.Nodes)
	}
	node.Signal(syscall.SIGCONT)
	if m := await(Healthy); !slices.ContainsFunc(m.Events, func(e Event) bool { return e.Text == node.Addr()+" is back" }) {
		t.Errorf("got %v", m.Events)
	}
}
