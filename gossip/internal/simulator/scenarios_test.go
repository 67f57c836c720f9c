package simulator

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestScenarios(t *testing.T) {
	paths, err := filepath.Glob("../../../testdata/scenarios/*.txt")
	if err != nil || len(paths) == 0 {
		t.Fatalf("no scenarios: %v", err)
	}
	for _, path := range paths {
		t.Run(strings.TrimSuffix(filepath.Base(path), ".txt"), func(t *testing.T) {
			t.Parallel()
			script, err := os.ReadFile(path)
			if err != nil {
				t.Fatal(err)
			}
			for seed := *firstSeed; seed < *firstSeed+max(*seeds/100, 1); seed++ {
				if err := Play(string(script), seed); err != nil {
					t.Fatalf("seed %d: %v", seed, err)
				}
			}
		})
	}
}

func TestUntrueScenariosFail(t *testing.T) {
	for _, line := range []string{
		"expect a fenced", "expect loss", "within 1s a1 serves", "throughout 1s a replica", "refused failover a1",
		"expect z up", "refused dance a b", "kill a\nexpect converged",
	} {
		if Play("cluster primaries=3 replicas=1\n"+line, 1) == nil {
			t.Errorf("%q passed", line)
		}
	}
}
