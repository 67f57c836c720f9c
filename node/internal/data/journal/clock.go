package journal

import (
	"time"

	"github.com/slotd/slotd/internal/following"
)

// The journal keeps time in two ways, and reads the clock only while one is in use.
//
// Seconds are for the AOF's annotations, and stand beside the journal.
//
// Stamps are for followers, and are part of it. They go on after the last follower has
// left, on the primary and after a failover, until the backlog has no place that it could resume from.

// maxSetBackMs is how far the clock may go back before the stamps do.
const maxSetBackMs = 1000

type clock struct {
	inUse bool

	seconds bool
	second  int64 // the last that was noted

	alwaysStamps bool
	followers    int
	followedAt   Position // the end of the journal when a follower was last known of, or nowhere
	stampedFrom  Position // where the unbroken run of stamps began, or nowhere
	emptyAt      Position // where the last Empty stamp starts, or nowhere
	stampMs      int64    // of the last stamp
	moving       bool     // that was a Move
	claim        string
	claimDue     bool
}

const nowhere = Position(-1)

// forget is for a journal that starts another history.
func (c *clock) forget() { c.followedAt, c.stampedFrom, c.emptyAt = nowhere, nowhere, nowhere }

func (c *clock) review() {
	c.inUse = c.seconds || c.alwaysStamps || c.followers > 0 || c.stampedFrom != nowhere
}

// Second says that the writes from a position on were made in a second of Unix time.
type Second struct {
	From Position
	Unix int64
}

// KeepTime says whether to note seconds, and whether to write stamps although nobody follows.
func (j *Journal) KeepTime(seconds, stamps bool) {
	j.mu.Lock()
	defer j.mu.Unlock()
	c := &j.clock
	if seconds != c.seconds {
		c.second = 0
	}
	c.seconds, c.alwaysStamps = seconds, stamps
	c.review()
}

// WantSeconds makes the journal keep its seconds for the reader, which must take them.
func (r *Reader) WantSeconds() {
	r.journal.mu.Lock()
	defer r.journal.mu.Unlock()
	r.wantsSeconds = true
}

// TakeSeconds appends those that have begun since the last call, and returns the journal's end.
func (r *Reader) TakeSeconds(dst []Second) (_ []Second, end Position) {
	r.journal.mu.Lock()
	defer r.journal.mu.Unlock()
	dst, r.seconds = append(dst, r.seconds...), r.seconds[:0]
	return dst, r.journal.chunks.end()
}

func (j *Journal) noteSecondLocked(unix int64) {
	if c := &j.clock; c.seconds && unix != c.second {
		c.second = unix
		for _, r := range j.readers {
			if r.wantsSeconds {
				r.seconds = append(r.seconds, Second{j.chunks.end(), unix})
			}
		}
	}
}

// noteTimeLocked precedes a write. It reads the clock under the lock, so the times are in the journal's order.
func (j *Journal) noteTimeLocked(moving bool) {
	c, nowMs := &j.clock, time.Now().UnixMilli()
	j.noteSecondLocked(nowMs / 1000)
	if !j.wantsStampsLocked() {
		if c.stampedFrom != nowhere {
			j.writeStampLocked(following.Stamp{UnixMs: c.next(nowMs), Kind: following.Off})
		}
		return
	}
	stamp := following.Stamp{UnixMs: c.next(nowMs)}
	if j.payClaimLocked(stamp.UnixMs); moving {
		stamp.Kind = following.Move
	}
	if stamp.UnixMs != c.stampMs || moving != c.moving {
		j.writeStampLocked(stamp)
	}
}

func (j *Journal) wantsStampsLocked() bool {
	c := &j.clock
	return j.backlogBytes > 0 &&
		(c.alwaysStamps || c.followers > 0 || c.followedAt != nowhere && int64(j.chunks.end()-c.followedAt) <= j.backlogBytes)
}

// next returns the time for a stamp.
func (c *clock) next(nowMs int64) int64 {
	if c.stampMs-nowMs > maxSetBackMs {
		return nowMs
	}
	return max(nowMs, c.stampMs)
}

// payClaimLocked stamps the claim if it has changed, or if no stamp has come before.
func (j *Journal) payClaimLocked(unixMs int64) {
	if c := &j.clock; c.claimDue || c.stampedFrom == nowhere {
		c.claimDue = false
		j.writeStampLocked(following.Stamp{UnixMs: unixMs, Kind: following.Slots, Text: c.claim})
	}
}

func (j *Journal) writeStampLocked(stamp following.Stamp) {
	j.heedStampLocked(stamp)
	var scratch [64]byte
	j.writeLocked(stamp.Append(scratch[:0]))
}

// heedStampLocked precedes each stamp, the node's own or its primary's.
func (j *Journal) heedStampLocked(stamp following.Stamp) {
	c, at := &j.clock, j.chunks.end()
	c.stampMs, c.moving = stamp.UnixMs, stamp.Kind == following.Move
	if c.stampedFrom == nowhere {
		c.stampedFrom = at
	}
	switch stamp.Kind {
	case following.Off:
		c.stampedFrom = nowhere
	case following.Empty:
		c.emptyAt, c.followedAt = at, at
	case following.Beat:
		c.followedAt = at
	default:
	}
	c.review()
}

// Stamp adds a stamp that is no Move, if the journal has a backlog and is its
// node's own, and returns its time. The caller is inside the gate, and must then Commit.
func (j *Journal) Stamp(kind following.Kind, text string) (unixMs int64) {
	j.mu.Lock()
	defer j.mu.Unlock()
	j.chunks.noteEntry(j.selected)
	return j.stampLocked(time.Now().UnixMilli(), kind, text)
}

// Seal is Stamp with a time that is later than that of any write so far. A follower
// can restore only the writes that such a stamp has closed.
func (j *Journal) Seal() {
	j.mu.Lock()
	defer j.mu.Unlock()
	j.sealLocked()
}

func (j *Journal) sealLocked() { j.stampLocked(time.Now().UnixMilli()+1, following.Tick, "") }

func (j *Journal) stampLocked(nowMs int64, kind following.Kind, text string) (unixMs int64) {
	unixMs = j.clock.next(nowMs)
	if j.replicating || j.backlogBytes == 0 {
		return unixMs
	}
	if j.wantsStampsLocked() || kind == following.Empty {
		j.payClaimLocked(unixMs)
	} else if kind != following.Cut {
		return unixMs
	}
	if kind == following.Cut || kind == following.Empty { // a reader may start here
		j.selected = NoDB
	}
	j.writeStampLocked(following.Stamp{UnixMs: unixMs, Kind: kind, Text: text})
	return unixMs
}

// SetClaim gives the shard's claim. It is stamped before the next write.
func (j *Journal) SetClaim(claim string) {
	j.mu.Lock()
	defer j.mu.Unlock()
	j.clock.claimDue = j.clock.claimDue || claim != j.clock.claim
	j.clock.claim = claim
}

// Claim returns what SetClaim was last given, and whether a stamp is waiting to say so.
func (j *Journal) Claim() (claim string, due bool) {
	j.mu.Lock()
	defer j.mu.Unlock()
	return j.clock.claim, j.clock.claimDue && !j.replicating && j.wantsStampsLocked()
}

// AddFollower keeps the stamps going until remove is called, and for a backlog's length after.
func (j *Journal) AddFollower() (remove func()) {
	count := func(by int) {
		j.mu.Lock()
		defer j.mu.Unlock()
		c := &j.clock
		c.followers, c.followedAt, c.claimDue = c.followers+by, j.chunks.end(), c.claimDue || by > 0
		c.review()
	}
	count(1)
	return func() { count(-1) }
}

// StampedAt reports whether the last stamp before pos holds for the writes after it.
func (j *Journal) StampedAt(pos Position) bool {
	j.mu.Lock()
	defer j.mu.Unlock()
	return j.clock.stampedFrom != nowhere && j.clock.stampedFrom <= pos
}

// EmptyAt returns where the last Empty stamp starts, if the journal still holds it.
func (j *Journal) EmptyAt() (pos Position, held bool) {
	j.mu.Lock()
	defer j.mu.Unlock()
	j.trimLocked()
	return j.clock.emptyAt, j.clock.emptyAt >= j.first
}
