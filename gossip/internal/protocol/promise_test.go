package protocol

import (
	"testing"
	"time"

	"github.com/slotd/slotd/gossip/internal/wire"
)

// These races take one message that is late by just the right time, which
// random faults seldom arrange.

// nextPing returns a ping from a to b that has not been delivered.
func nextPing(a, b *Machine) []byte {
	a.ping(a.byID[b.self.ID])
	packets := a.Output().Packets
	return packets[len(packets)-1].Data
}

func TestLateReleaseDoesNotEndAnAssumedPromise(t *testing.T) {
	a, b, _ := twoVoters(t)
	a = newMachine(3, a.State())
	release := nextPing(a, b) // a starts fenced
	a.pingSoon(a.byID[b.self.ID])
	if converse(t, a, b); !a.isLeased() {
		t.Fatal("no lease")
	}
	b = newMachine(4, b.State())
	if deliver(t, b, release); b.byID[a.self.ID].promise.until <= b.now {
		t.Error("the restarted voter let go of a promise that a lease rests on")
	}
}

func TestLateGrantDoesNotCountAfterARelease(t *testing.T) {
	a, b, _ := twoVoters(t)
	deliver(t, b, nextPing(a, b))
	grant := b.Output().Packets[0].Data
	for _, recovering := range []bool{true, false} {
		a.recovering = recovering
		a.updateLease()
	}
	if deliver(t, a, grant); a.isLeased() {
		t.Error("the lease rests on a promise that was released")
	}
}

func TestLateRefusalDoesNotEndANewerPromise(t *testing.T) {
	a, b, _ := twoVoters(t)
	b.settings.DetectRefusal = true
	b.onCheck(&wire.Message{Subject: a.self.ID})
	probe := b.Output().Probes[0]
	b.advance(b.now + time.Millisecond)
	deliver(t, b, nextPing(a, b)) // it has restarted meanwhile
	if b.Refused(b.now, probe); b.byID[a.self.ID].promise.until <= b.now {
		t.Error("a refusal ended a promise made after the probe")
	}
}
