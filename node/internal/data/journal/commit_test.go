package journal

import (
	"errors"
	"slices"
	"testing"
)

type testBarrier struct {
	mark Watermark
	err  error
}

func (b *testBarrier) Admit(pos Position) (*Watermark, error) {
	if b.mark.Reached(pos) {
		return nil, nil
	}
	return &b.mark, b.err
}

func TestCommitWaitsForEveryBarrier(t *testing.T) {
	j := New()
	var disk, replicas testBarrier
	j.AddBarrier(&disk)
	j.AddBarrier(&replicas)
	expect := func(wantWait *Watermark, wantErr error) {
		t.Helper()
		if wait, err := j.Commit(10); wait != wantWait || !errors.Is(err, wantErr) {
			t.Fatalf("Commit gave %p, %v; want %p, %v", wait, err, wantWait, wantErr)
		}
	}
	expect(&disk.mark, nil)
	disk.mark.Advance(10)
	expect(&replicas.mark, nil)
	replicas.err = errors.New("NOREPLICAS")
	expect(nil, replicas.err)
	replicas.mark.Advance(10)
	expect(nil, nil)
}

func TestWatermarkWakesEachWaiterOnce(t *testing.T) {
	var w Watermark
	var woken []Position
	wait := func(pos Position) func() {
		return w.Notify(pos, func() { woken = append(woken, pos) })
	}
	expect := func(want ...Position) {
		t.Helper()
		if !slices.Equal(woken, want) {
			t.Fatalf("woke %v, want %v", woken, want)
		}
		woken = nil
	}
	wait(30)
	wait(10)
	wait(20)
	cancel := wait(15)
	cancel()
	w.Advance(20)
	expect(10, 20)
	w.Advance(5)
	wait(20)
	expect(20)
	w.Interrupt()
	expect(30)
	w.Advance(40)
	expect()
}
