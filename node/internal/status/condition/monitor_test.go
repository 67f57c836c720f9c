package condition

import (
	"log/slog"
	"os"
	"strings"
	"testing"
	"time"
)

func TestTheLogHasEachConditionOnceAndNoMomentaryOne(t *testing.T) {
	for _, c := range []struct {
		kind         Kind
		polls        string // x where it holds
		began, ended int
		listed       bool // after the last poll
	}{
		{OutOfMemory, "x", 1, 0, true},
		{OutOfMemory, "xx.x..x.xxx.....", 1, 1, false},
		{OutOfMemory, "x.....x", 2, 1, true},
		{SlotsHeld, "xxx.xxx.x.xx", 0, 0, false},
		{SlotsHeld, "xxxxxxx", 1, 0, true},
	} {
		var log strings.Builder
		holds, now := false, time.Now()
		m := NewMonitor(slog.New(slog.NewTextHandler(&log, nil)), func(list *List) {
			if holds {
				list.Add(c.kind, "the\r\ncause")
			}
		})
		for _, poll := range c.polls {
			holds, now = poll == 'x', now.Add(pollPeriod)
			m.poll(t.Context(), now)
		}
		began := `began" condition=` + c.kind.String() + ` reason="the cause" remedy="` + c.kind.describe().remedy
		if strings.Count(log.String(), began) != c.began || strings.Count(log.String(), "ended") != c.ended || m.Current().Has(c.kind) != c.listed {
			t.Errorf("%s %s: listed %v, logged:\n%s", c.kind, c.polls, m.Current(), &log)
		}
	}
}

func TestEveryKindHasARemedyAnAlertAndARowInTheManual(t *testing.T) {
	manual, err := os.ReadFile("../../../../docs/guides/monitoring.md")
	if err != nil {
		t.Fatal(err)
	}
	alerts, err := os.ReadFile("../../../../deploy/monitoring/alerts.yaml")
	if err != nil {
		t.Fatal(err)
	}
	for kind := range Kinds {
		d := kind.describe()
		if d.name == "" || d.effect == "" || d.remedy == "" {
			t.Errorf("kind %d: %+v", kind, d)
		}
		if !strings.Contains(string(manual), "| `"+d.name+"`") {
			t.Errorf("docs/guides/monitoring.md lacks %s", kind)
		}
		if !strings.Contains(string(alerts), d.name) {
			t.Errorf("no alert watches %s", kind)
		}
	}
}
