package protocol

import (
	"errors"
	"math/rand/v2"
	"net/netip"
	"slices"
	"testing"

	"github.com/slotd/slotd/slots"
)

func setSlot(t *testing.T, m *Machine, slot slots.Slot, action SlotAction, named *Machine) {
	t.Helper()
	if err := m.SetSlot(m.now, slot, action, named.self.ID); err != nil {
		t.Fatal(err)
	}
}

// The source bumps its epoch between its orders, and the target hears nothing
// until it has taken the slot. Then the states of both arrive in any order.
func TestLateRecordsLeaveATakenSlotWithItsTaker(t *testing.T) {
	for seed := range uint64(300) {
		random := rand.New(rand.NewPCG(seed, 0))
		source, target, _ := twoVoters(t)
		var ofSource, ofTarget [][]byte
		bump := func() {
			for range random.IntN(4) {
				source.raiseEpoch(source.currentEpoch + 2)
				source.BumpEpoch(source.now)
				ofSource = append(ofSource, source.FullState())
			}
		}
		setSlot(t, target, 0, Import, source)
		bump()
		if random.IntN(2) == 0 { // an attempt that is called off
			setSlot(t, source, 0, Migrate, target)
			deliver(t, target, source.FullState())
			setSlot(t, source, 0, Stabilize, source)
			bump()
		}
		setSlot(t, source, 0, Migrate, target)
		bump()
		setSlot(t, target, 0, Assign, target)
		if random.IntN(2) == 0 {
			target = newMachine(seed, target.State())
		}
		for range 12 {
			ofSource, ofTarget = append(ofSource, source.FullState()), append(ofTarget, target.FullState())
			if random.IntN(2) == 0 {
				deliver(t, target, ofSource[random.IntN(len(ofSource))])
			} else {
				deliver(t, source, ofTarget[random.IntN(len(ofTarget))])
			}
		}
		for range 3 {
			deliver(t, source, target.FullState())
			deliver(t, target, source.FullState())
		}
		if !includes(target.self.owned, 0) || includes(source.self.Slots, 0) || len(source.self.Open)+len(target.self.Open) > 0 {
			t.Fatalf("seed %d: the source ends as %+v, and the target as %+v", seed, source.self.Record, target.self.Record)
		}
	}
}

func TestTakenSlotGoesOnOnlyOnceItsOwnerHasLetGo(t *testing.T) {
	source, target, _ := twoVoters(t)
	setSlot(t, target, 0, Assign, target)
	if err := target.SetSlot(target.now, 0, Assign, source.self.ID); !errors.Is(err, ErrStillClaimed) {
		t.Fatalf("giving the slot back at once: %v", err)
	}
	converse(t, source, target)
	if !slices.Equal(target.self.owned, []slots.Range{{First: 0, Last: 1}}) || len(target.self.Open) > 0 {
		t.Errorf("the target ends as %+v", target.self.Record)
	}
}

func TestLoadedKeysClaimOnlyInAViewThatIsWhole(t *testing.T) {
	loaded, unassigned := slots.SetOf(slots.Range{First: 0, Last: 2}), slots.SetOf(slots.Range{First: 2, Last: 2})
	expect := func(what string, m *Machine, seeded bool, want slots.Set, refusal error) {
		t.Helper()
		if got, err := m.ClaimLoaded(m.now, loaded, seeded); got != want || !errors.Is(err, refusal) {
			t.Errorf("%s claims %q (%v), want %q (%v)", what, got.String(), err, want.String(), refusal)
		}
	}
	expect("a lone node", newMachine(3, State{}), false, loaded, nil)
	expect("a new node with seeds", newMachine(3, State{}), true, slots.Set{}, ErrJoining)

	a, _, _ := twoVoters(t)
	joiner := newMachine(3, State{})
	if err := joiner.Meet(joiner.now, netip.MustParseAddrPort("10.0.0.1:17000"), netip.MustParseAddr("10.0.0.3")); err != nil {
		t.Fatal(err)
	}
	expect("a node whose MEET is unanswered", joiner, false, slots.Set{}, ErrJoining)
	deliver(t, a, joiner.Output().Packets[0].Data)
	for _, p := range a.Output().Packets {
		deliver(t, joiner, p.Data)
	}
	expect("a node that has just met another", joiner, false, slots.Set{}, ErrJoining)
	expect("a member that knows only one other", newMachine(4, joiner.State()), false, slots.Set{}, ErrViewIncomplete)

	a, b, _ := twoVoters(t)
	b = newMachine(5, b.State())
	expect("a member that has heard nobody", b, true, slots.Set{}, ErrViewIncomplete)
	for range 3 {
		a.Tick(a.now+a.settings.NodeTimeout/3, Status{})
		converse(t, a, b)
	}
	expect("a member that agrees with all", b, true, unassigned, nil)
}
