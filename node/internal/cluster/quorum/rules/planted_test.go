//go:build invariants

package rules

import (
	"strings"
	"testing"
)

func TestPlantedFaultsAreCaught(t *testing.T) {
	for name, c := range map[string]struct {
		faults faults
		want   string
	}{
		"no majority is fenced":              {faults{defects: defects{skipFencing}}, "leads without an acknowledged write"},
		"the most advanced is passed over":   {faults{defects: defects{ignoreData}}, "leads without an acknowledged write"},
		"a node that lost data counts":       {faults{trustAmnesiacs: true}, "leads without an acknowledged write"},
		"reads are not confirmed":            {faults{defects: defects{skipProbes}}, "stale data"},
		"the roster changes several at once": {faults{defects: defects{hurryRoster}}, "acknowledged"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			for seed := range uint64(5000) {
				if err := chaos(seed, c.faults); err != nil && strings.Contains(err.Error(), c.want) {
					t.Logf("caught at seed %d", seed)
					return
				}
			}
			t.Errorf("no run reported %q", c.want)
		})
	}
}
