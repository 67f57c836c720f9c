package instance

import "testing"

func TestOnlyWasteThatThreatensTheLimitIsCharged(t *testing.T) {
	const total = 1000
	for _, c := range []struct{ waste, maxMemory, want int64 }{
		{200, 600, 0}, {260, 600, 60}, {900, 600, 300}, {50, 900, 0}, {80, 900, 30}, {900, 0, 0}, {900, 2000, 0},
	} {
		if got := wasteToCharge(c.waste, c.maxMemory, total); got != c.want {
			t.Errorf("%+v: got %d", c, got)
		}
	}
}
