package topology

import (
	"strings"
	"testing"
)

const threeShards = `a h1:1@1 master - 0 0 1 connected 0-99
b h2:1@1 master - 0 0 2 connected 100-199
c h3:1@1 master - 0 0 3 connected 200-16383
d h2:2@1 slave a 0 0 1 connected
e h3:2@1 slave b 0 0 2 connected
f h1:2@1 slave c 0 0 3 connected
`

func TestToleranceNamesEachLossThatWouldStopTheCluster(t *testing.T) {
	for _, c := range []struct {
		spoil    func(Survey)
		failures int
		risks    string
	}{
		{func(Survey) {}, 1, ""},
		{func(s Survey) { s.View.Member("b").Host, s.View.Member("b").Port = "h1", 3 }, 1, "host h1 would stop the cluster: no majority of the voters would be left"},
		{
			func(s Survey) { s.View.Member("a").Zone, s.View.Member("d").Zone = "x", "x" },
			1, "zone x would stop the cluster: a shard would have no replica that may take over",
		},
		{
			func(s Survey) { s.View.Member("d").Hindrance = "it is told not to" },
			0, "node h1:1 would stop the cluster: a shard would have no replica that may take over|" +
				"host h1 would stop the cluster: a shard would have no replica that may take over",
		},
		{
			func(s Survey) {
				for _, id := range []string{"a", "d"} {
					report := s.Reports[id]
					report.Durability = Durability{Mode: Quorum, Members: 2}
					s.Reports[id] = report
				}
			},
			0, "node h1:1 or h2:2 would stop the cluster: a quorum shard would have no majority|" +
				"host h1 or h2 would stop the cluster: a quorum shard would have no majority",
		},
	} {
		survey := surveyOf(t, threeShards)
		c.spoil(survey)
		got := survey.Tolerance()
		if risks := strings.ReplaceAll(strings.Join(got.Warnings(), "|"), "the loss of ", ""); got.Failures != c.failures || risks != c.risks {
			t.Errorf("got %d and %q, want %d and %q", got.Failures, risks, c.failures, c.risks)
		}
	}
}

func TestNewPlanSeparatesZonesBeforeHosts(t *testing.T) {
	nodes := nodesOn("abcd")
	for i, node := range nodes {
		node.Zone = string("xyxy"[i])
	}
	plan, err := NewPlan(nodes, 1)
	if err != nil {
		t.Fatal(err)
	}
	for _, shard := range plan {
		if shard.Primary.Zone == shard.Replicas[0].Zone {
			t.Errorf("%s and its replica are both in %s", shard.Primary.Addr(), shard.Primary.Zone)
		}
	}
}
