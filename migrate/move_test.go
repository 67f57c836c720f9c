package migrate

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"
)

func (w *world) expectEnd(got Report, state State, message string) {
	w.t.Helper()
	if got.State != state || !strings.Contains(got.Message, message) || w.moved != (state == Succeeded) {
		w.t.Errorf("the move ended as %s (%s) with moved=%v, want %s (%s)", got.State, got.Message, w.moved, state, message)
	}
	for _, imported := range w.target.Reports() {
		if !imported.State.IsFinal() || (imported.State == Succeeded) != w.moved {
			w.t.Errorf("the target's side is %s with moved=%v", imported.State, w.moved)
		}
	}
	if w.moved && w.applied != w.written {
		w.t.Errorf("the target has %d writes of %d", w.applied, w.written)
	}
	w.expectAllReleased()
}

// atEveryStep strikes each call that a move makes to the fakes, in a world of its own.
// The fakes check the conditions of a commit throughout.
func atEveryStep(t *testing.T, strike func(*world) error, check func(w *world, step string, got Report)) {
	var calls map[string]int
	inWorld(t, func(w *world) {
		w.expectEnd(w.run(), Succeeded, "")
		calls = w.calls
	})
	for _, step := range slices.Sorted(maps.Keys(calls)) {
		for n := 1; n <= calls[step]; n++ {
			t.Run(fmt.Sprint(step, " ", n), func(t *testing.T) {
				inWorld(t, func(w *world) {
					struck := false
					w.onStep = func(name string, call int) error {
						if name != step || call != n {
							return nil
						}
						struck = true
						return strike(w)
					}
					got := w.run()
					if !struck {
						t.Fatal("the move did not get there")
					}
					check(w, step, got)
				})
			})
		}
	}
}

func TestAnErrorAtAnyStepBeforeTheDecisionKeepsTheSlots(t *testing.T) {
	atEveryStep(t, func(*world) error { return errors.New("planted") }, func(w *world, step string, got Report) {
		if step == "Decide" || step == "Pause" { // the first takes effect anyway, and the second cannot fail
			w.expectEnd(got, Succeeded, "")
		} else {
			w.expectEnd(got, Failed, "planted")
		}
	})
}

func TestCancellingWorksUntilTheSourceAsksToCommit(t *testing.T) {
	atEveryStep(t, func(w *world) error {
		if !w.source.CancelExports() {
			w.t.Error("no move is in progress")
		}
		return nil
	}, func(w *world, step string, got Report) {
		if step == "HoldFlushes" || step == "Decide" {
			w.expectEnd(got, Succeeded, "")
		} else {
			w.expectEnd(got, Cancelled, "cancelled by an operator")
		}
	})
}

func TestTheClusterMayAbortUntilTheSourceAsksToCommit(t *testing.T) {
	atEveryStep(t, func(w *world) error {
		w.abort()
		return nil
	}, func(w *world, step string, got Report) {
		if step == "Decide" {
			w.expectEnd(got, Succeeded, "")
		} else {
			w.expectEnd(got, Failed, "the cluster aborted")
		}
	})
}

func TestALostLinkFailsAMoveUntilTheLastAck(t *testing.T) {
	var cut bool
	atEveryStep(t, func(w *world) error {
		w.change(func() { cut = w.socket != nil && w.socket.Close() == nil })
		return nil
	}, func(w *world, step string, got Report) {
		if !cut || slices.Contains([]string{"ConfirmLeadership", "HoldFlushes", "Decide"}, step) {
			w.expectEnd(got, Succeeded, "")
		} else {
			w.expectEnd(got, Failed, "lost the connection")
		}
	})
}

func TestASourceThatStopsDecidesNothing(t *testing.T) {
	atEveryStep(t, func(w *world) error {
		go w.source.Close()
		time.Sleep(time.Millisecond)
		return nil
	}, func(w *world, step string, got Report) {
		if decided := w.calls["Decide"] > 0; decided != (step == "Decide") || got.State.IsFinal() {
			w.t.Errorf("the move is %s with decided=%v", got.State, decided)
		}
		if _, err := w.source.Export([]Order{{span(5, 5), "target"}}); !errors.Is(err, errStopping) {
			w.t.Errorf("a later order: %v", err)
		}
	})
}

func TestAMoveEndsOnlyOnceTheLeftoversAreGone(t *testing.T) {
	inWorld(t, func(w *world) {
		w.leftovers.Store(true)
		if got := w.run(); got.State != CleaningUp {
			w.t.Errorf("the move is %s", got.State)
		}
		w.leftovers.Store(false)
		time.Sleep(time.Second)
		w.expectEnd(w.source.Reports()[0], Succeeded, "")
	})
}

func TestATargetOfTheFirstVersionIsUnderstood(t *testing.T) {
	inWorld(t, func(w *world) {
		w.oldTarget = true
		w.expectEnd(w.run(), Succeeded, "")
	})
}

func TestTheTargetSavesWhatTheSourcesFilesHave(t *testing.T) {
	for name, c := range map[string]struct {
		appendOnly  bool
		sourceSaves int // during so many of the target's saves
		saveTakes   time.Duration

		saves, withinPause, deferrals int
		savedAll                      bool
	}{
		"no files":                          {saves: 1},
		"an AOF, and a quick save":          {appendOnly: true, saves: 2, withinPause: 1, savedAll: true},
		"an AOF, and a slow save":           {appendOnly: true, saveTakes: time.Second, saves: 1},
		"a snapshot, and a quick save":      {sourceSaves: 1, saves: 2, withinPause: 1, savedAll: true},
		"a snapshot, and a very slow save":  {sourceSaves: 1, saveTakes: 3 * linkTimeout, saves: 2, deferrals: 1},
		"endless snapshots, and slow saves": {sourceSaves: 99, saveTakes: time.Second, saves: maxSaves + 1, withinPause: 1, deferrals: 1, savedAll: true},
	} {
		t.Run(name, func(t *testing.T) {
			inWorld(t, func(w *world) {
				w.appendOnly = c.appendOnly
				w.onStep = func(name string, n int) error {
					if name == "Save" {
						w.change(func() { w.sourceSaves = min(n, c.sourceSaves) })
						time.Sleep(c.saveTakes)
					}
					return nil
				}
				w.expectEnd(w.run(), Succeeded, "")
				if w.calls["Save"] != c.saves || w.savesWithinPause != c.withinPause || w.deferrals != c.deferrals {
					w.t.Errorf("%d saves, %d within the pause, and %d deferrals", w.calls["Save"], w.savesWithinPause, w.deferrals)
				}
				if savedAll := w.saved == w.written; savedAll != c.savedAll || savedAll == w.saveScheduled {
					w.t.Errorf("%d writes of %d are saved, with scheduled=%v", w.saved, w.written, w.saveScheduled)
				}
			})
		})
	}
}

func TestAStalledTargetFailsTheMove(t *testing.T) {
	for step, message := range map[string]string{"Replicate": "repl-timeout", "Persist": "did not confirm the last writes"} {
		inWorld(t, func(w *world) {
			w.onStep = func(name string, _ int) error {
				if name == step {
					time.Sleep(2 * maxPause)
				}
				return nil
			}
			w.expectEnd(w.run(), Failed, message)
		})
	}
}

func TestOrdersStartTogetherOrNotAtAll(t *testing.T) {
	inWorld(t, func(w *world) {
		if _, err := w.source.Export([]Order{{span(1, 2), "a"}, {span(2, 3), "b"}}); err == nil {
			w.t.Error("two orders share a slot")
		}
		if _, err := w.source.Export(make([]Order, MaxActive+1)); !errors.Is(err, ErrTooMany) {
			w.t.Errorf("too many orders: %v", err)
		}
		if started := w.source.Reports(); len(started) > 0 {
			w.t.Errorf("%d moves have started", len(started))
		}
	})
}
