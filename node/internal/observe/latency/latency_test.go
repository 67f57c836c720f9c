package latency

import (
	"testing"
	"time"
)

func TestHistoryKeepsTheWorstOfEachRecentSecond(t *testing.T) {
	var m Monitor
	m.Record("e", time.Unix(0, 0), time.Hour)
	for second := range int64(200) {
		for _, took := range []time.Duration{1, 3, 2} {
			m.Record("e", time.Unix(second+1, 0), took)
		}
	}
	h, _ := m.History("e")
	if len(h.Samples) != historyLen || h.Samples[0] != (Sample{41, 3}) || h.Latest() != (Sample{200, 3}) || h.Worst != time.Hour {
		t.Errorf("got %+v", h)
	}
	if !m.Reset("e") || m.Reset("e") || len(m.All()) != 0 {
		t.Error("the event should be forgotten exactly once")
	}
}
