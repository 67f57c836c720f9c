package simulator

import (
	"fmt"
	"strings"
	"testing"
	"time"
)

func chaosWithMoves(seed uint64, shape Shape, defects Defects) (*Cluster, error) {
	c, err := New(seed, shape, defects)
	if err != nil {
		return c, fmt.Errorf("forming: %w", err)
	}
	return c, c.ChaosWithMoves(20)
}

func TestChaosWithMoves(t *testing.T) {
	t.Parallel()
	moved, runs := 0, max(*seeds/4, 1)
	for seed := *firstSeed; seed < *firstSeed+runs; seed++ {
		c, err := chaosWithMoves(seed, shapeOf(seed), Defects{})
		if err != nil {
			t.Fatalf("%s\n%v\nreplay with: -run TestChaosWithMoves -seed %d -seeds 1", c.Trace(), err, seed)
		}
		if c.audit.committed {
			moved++
		}
	}
	if runs >= 20 && moved < int(runs)/2 {
		t.Errorf("slots moved in only %d of %d runs", moved, runs)
	}
}

func TestForgottenMovesAreCaught(t *testing.T) {
	t.Parallel()
	for seed := range uint64(500) {
		_, err := chaosWithMoves(seed, Shape{Primaries: 3, Timeout: time.Second}, Defects{ForgetMoves: true})
		if err != nil && (strings.Contains(err.Error(), "without their keys") || strings.Contains(err.Error(), "both accept writes")) {
			return
		}
	}
	t.Error("no run noticed")
}
