package archive

import (
	"cmp"
	"math"
	"slices"

	"github.com/slotd/slotd/internal/following"
	"github.com/slotd/slotd/slots"
)

// Each shard stamps its own claim by its own clock, so around a move two shards may
// claim a slot, or none. Of two, the one that gained it last has the newer keys. With
// none, the keys are as the last owner left them, provided that a shard whose journal
// is known takes them up soon. Otherwise some other shard may have had them meanwhile.

// handoverMs is how soon that must be. It covers a failover during a move, and clocks that differ.
const handoverMs = 60_000

// holder is a shard, as far as one base and one track know it.
type holder struct {
	file  *ShardFile // nil if it starts empty
	track *Track     // nil if the base has no journal after it
	from  int64      // the offset at which that starts
	// Its state is known at the times after validMs, up to reachMs, and outside blind spells.
	validMs, reachMs int64
	blind            []Span

	claim following.Claim
	has   slots.Set // what it has gained last, and still claims
	// strayed slots are being migrated to a shard whose journal is unknown.
	strayed slots.Set
}

type claimEvent struct {
	Event
	holder *holder
}

// leftSlots are those that a holder has let go, and that nobody has gained since.
type leftSlots struct {
	slots   slots.Set
	holder  *holder
	offset  int64
	takenUp bool
}

// ownership follows who has which slots, from a base on.
type ownership struct {
	base    *Base
	holders []*holder
	events  []claimEvent // yet to be applied, by time
	left    []leftSlots
	// anchored says that each of the base's shards has a track that goes on from it.
	anchored bool
}

func (c *Catalog) ownershipFrom(base *Base) *ownership {
	o := &ownership{base: base, anchored: true}
	others := slices.Clone(c.Tracks)
	for i := range base.Shards {
		file := &base.Shards[i]
		h := &holder{file: file, claim: file.Claim, has: file.Claim.Owned, reachMs: base.UnixMs()}
		others = slices.DeleteFunc(others, func(t *Track) bool { return h.track == nil && t.Shard == file.Shard && h.startAtCut(t, base.Cut) })
		o.anchored = o.anchored && (h.track != nil || file.Claim == following.Claim{})
		o.add(h)
	}
	for _, track := range others {
		if track.ReachMs >= base.UnixMs() {
			o.add(startEmpty(track, base.UnixMs()))
		}
	}
	slices.SortStableFunc(o.events, func(a, b claimEvent) int { return cmp.Compare(a.UnixMs, b.UnixMs) })
	return o
}

func (h *holder) startAtCut(track *Track, cut string) bool {
	for event := range track.events() {
		if event.Kind == following.Cut && event.Text == cut {
			h.track, h.from, h.reachMs = track, event.Offset, max(h.reachMs, track.ReachMs)
		}
	}
	return h.track != nil
}

// startEmpty returns the holder of a track that a base has no file for. It is valid from a time when it was empty, if ever.
func startEmpty(track *Track, baseMs int64) *holder {
	h := &holder{track: track, validMs: math.MaxInt64, reachMs: track.ReachMs}
	for event := range track.events() {
		if event.Kind == following.Empty && (h.validMs == math.MaxInt64 || event.UnixMs <= baseMs) {
			h.from, h.validMs = event.Offset, event.UnixMs
		}
	}
	return h
}

// add takes in a holder. Its claims from before the base count as one, made at the base's time.
func (o *ownership) add(h *holder) {
	if o.holders = append(o.holders, h); h.track == nil {
		return
	}
	baseMs := o.base.UnixMs() - 1
	claims := []claimEvent{{Event{Offset: h.from, UnixMs: baseMs, Text: h.track.pieces[0].From.Claim}, h}}
	for event := range h.track.events() {
		switch {
		case event.Kind == following.Off && event.Offset > h.from:
			h.blind = append(h.blind, Span{event.BlindFromMs + 1, event.UnixMs - 1})
		case event.Kind != following.Slots:
		case h.file != nil && event.Offset <= h.from, h.file == nil && len(claims) == 1 && event.UnixMs < baseMs:
			claims[0].Text = event.Text
		default:
			event.UnixMs = max(event.UnixMs, claims[len(claims)-1].UnixMs)
			claims = append(claims, claimEvent{event, h})
		}
	}
	o.events = append(o.events, claims...)
}

// advanceTo applies the claims that were made before a time.
func (o *ownership) advanceTo(unixMs int64) {
	for len(o.events) > 0 && o.events[0].UnixMs < unixMs {
		event := o.events[0]
		o.events = o.events[1:]
		o.apply(event)
	}
}

func (o *ownership) apply(event claimEvent) {
	h := event.holder
	claim, _ := following.ParseClaim(event.Text) // a claim that cannot be read leaves its slots uncovered
	gained, lost, leaving := claim.Owned, h.has, claim.Migrating
	gained.RemoveAll(&h.claim.Owned)
	lost.RemoveAll(&claim.Owned)
	leaving.RemoveAll(&h.claim.Migrating)
	h.claim = claim

	if !gained.IsEmpty() {
		for _, other := range o.holders {
			other.has.RemoveAll(&gained)
		}
		for i := range o.left {
			o.left[i].slots.RemoveAll(&gained)
		}
		o.left = slices.DeleteFunc(o.left, func(l leftSlots) bool { return l.slots.IsEmpty() })
		h.has.AddAll(&gained)
	}
	if !lost.IsEmpty() {
		h.has.RemoveAll(&lost)
		strayed := o.notTakenUp(lost, event, false)
		strayed.AddAll(&h.strayed)
		strayed.Intersect(&lost)
		lost.RemoveAll(&strayed)
		o.left = append(o.left, leftSlots{lost, h, event.Offset, event.UnixMs >= h.validMs}, leftSlots{slots: strayed})
	}
	for _, other := range o.holders {
		if other.validMs <= event.UnixMs && !leaving.IsEmpty() {
			leaving.RemoveAll(&other.claim.Importing)
		}
	}
	leaving = o.notTakenUp(leaving, event, true)
	h.strayed.AddAll(&leaving)
	h.strayed.Intersect(&claim.Migrating)
}

// notTakenUp returns those of some slots whose next claim, soon after an event, is by no holder whose state is known.
func (o *ownership) notTakenUp(set slots.Set, after claimEvent, byImporting bool) (strayed slots.Set) {
	for _, event := range o.events {
		if set.IsEmpty() || event.UnixMs > after.UnixMs+handoverMs {
			break
		} else if byImporting && event.holder == after.holder {
			continue
		}
		claim, _ := following.ParseClaim(event.Text)
		if byImporting {
			claim.Owned.AddAll(&claim.Importing)
		}
		claim.Owned.Intersect(&set)
		if set.RemoveAll(&claim.Owned); event.holder.validMs > event.UnixMs {
			strayed.AddAll(&claim.Owned)
		}
	}
	strayed.AddAll(&set)
	return strayed
}

// covers reports whether the state of some slots is known at the time that o has advanced to.
func (o *ownership) covers(wanted *slots.Set, unixMs int64) bool {
	overlaps := func(set slots.Set) bool {
		set.Intersect(wanted)
		return !set.IsEmpty()
	}
	for _, h := range o.holders {
		if slices.ContainsFunc(h.blind, func(s Span) bool { return s.Has(unixMs) }) || overlaps(h.strayed) {
			return false
		}
		if known := h.validMs < unixMs && unixMs <= h.reachMs; !known && (overlaps(h.has) || overlaps(h.claim.Importing)) {
			return false
		}
	}
	return !slices.ContainsFunc(o.left, func(l leftSlots) bool { return !l.takenUp && overlaps(l.slots) })
}

// turns returns the times, in order, after which covers may give another answer.
func (o *ownership) turns() (times []int64) {
	for _, event := range o.events {
		times = append(times, event.UnixMs)
	}
	for _, h := range o.holders {
		if times = append(times, h.reachMs); h.validMs != math.MaxInt64 {
			times = append(times, h.validMs)
		}
		for _, spell := range h.blind {
			times = append(times, spell.FromMs-1, spell.ToMs)
		}
	}
	slices.Sort(times)
	return slices.Compact(times)
}
