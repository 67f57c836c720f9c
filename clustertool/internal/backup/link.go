package backup

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/slotd/slotd/clustertool/internal/transfer"
	"github.com/slotd/slotd/internal/archive"
	"github.com/slotd/slotd/internal/following"
)

const (
	readBytes = 256 << 10
	// A primary sends a stamp five times a second, so a silent link is a broken one.
	linkTimeout = 5 * time.Second
	ackPeriod   = time.Second
)

// link reads one shard's journal from one node.
type link struct {
	*Follower
	stream transfer.Stream
	shard  *shard
}

// follow returns nil if another node is being read for the shard.
func (f *Follower) follow(ctx context.Context, n *node, hangUp context.CancelFunc) (err error) {
	l := &link{Follower: f}
	if l.stream, err = transfer.OpenStream(ctx, n.addr, f.Admin); err != nil {
		return err
	}
	l.stream.SetStallTimeout(linkTimeout)
	id, err := l.stream.Call("CLUSTER", "MYSHARDID")
	if err != nil {
		return err
	}
	var start following.Start
	if l.shard, start = f.acquire(id.Text, n, hangUp); l.shard == nil {
		return nil
	}
	defer f.release(l.shard)
	terms, err := l.ask(start)
	if err != nil {
		return err
	} else if terms.Shard != id.Text {
		return fmt.Errorf("%s is changing its shard", n.addr)
	}
	if err := l.begin(ctx, start, terms); err != nil {
		return err
	}
	f.noteLinked(n)
	f.Log("Following %s, with %s", n.addr, describeClaim(terms.Claim))
	return l.read(ctx)
}

func ownedIn(claim string) string {
	owned, _, _ := strings.Cut(claim, "|")
	return owned
}

func describeClaim(claim string) string {
	if ownedIn(claim) == "" {
		return "no slots"
	}
	return fmt.Sprintf("slots %.60s", ownedIn(claim))
}

func (l *link) ask(start following.Start) (terms following.Terms, _ error) {
	request := []string{"JOURNAL", "FOLLOW", string(start)}
	if at := l.shard.position; start == following.AtPlace {
		request = append(request, at.History, strconv.FormatInt(at.Offset, 10), at.Line)
	}
	reply, err := l.stream.Call(request...)
	if err != nil {
		return terms, err
	}
	return terms, l.stream.Explain(json.Unmarshal([]byte(reply.Text), &terms))
}

func gapAfter(at archive.Position, claim, cause string) *archive.Gap {
	return &archive.Gap{Shard: at.Shard, Slots: ownedIn(claim), FromMs: at.UnixMs, NoticedMs: time.Now().UnixMilli(), Cause: cause}
}

// begin says how the link's start relates to what has been delivered.
func (l *link) begin(ctx context.Context, start following.Start, terms following.Terms) error {
	last := l.shard.position
	first := Delivery{Starts: true, End: terms.End}
	first.To = archive.Position{Shard: terms.Shard, Track: rand.Text()[:12], Place: terms.Place, DB: terms.DB, Untimed: true}
	if start != following.AtPlace {
		if first.Missed = terms.Missed && terms.Claim != ""; first.Missed {
			first.Gap = gapAfter(first.To, terms.Claim, "the shard got its slots before it was followed, and its backlog no longer reaches back to that")
		}
		return l.deliverStart(ctx, first)
	}

	// Writes that a restart has lost stay in their track, as they are what a backup is for. So does a base's cut.
	lostWrites := terms.Kept >= 0 && terms.Kept < last.WroteAt
	forks := terms.Restarted && terms.Kept < max(last.WroteAt, last.CutAt)
	if terms.Kept >= 0 && terms.Kept < last.Offset && !forks {
		last.Offset, last.WroteAt, last.CutAt = terms.Kept, min(last.WroteAt, terms.Kept), min(last.CutAt, terms.Kept)
		if err := l.deliverStart(ctx, Delivery{Run: archive.Run{To: last}, Undone: lostWrites}); err != nil {
			return err
		}
	}
	switch {
	case terms.Missed && last.Claim == "" && terms.Claim == "":
	case terms.Missed && terms.Kept >= 0:
		first.Missed, first.Gap = true, gapAfter(last, terms.Claim, "the backlog of "+l.stream.Addr()+" no longer held the position (see repl-backlog-size)")
	case terms.Missed:
		first.Missed, first.Gap = true, gapAfter(last, terms.Claim, l.stream.Addr()+" has started another history, as after a restart without its files")
	case forks:
		first.Undone, first.Gap = lostWrites, gapAfter(last, terms.Claim, l.stream.Addr()+" has restarted from files that lack the end of its journal")
	default:
		first.To = last
		first.To.Place, first.To.Untimed = terms.Place, last.Untimed || !terms.Stamped
	}
	return l.deliverStart(ctx, first)
}

func (l *link) deliverStart(ctx context.Context, d Delivery) error {
	d.From = d.To
	return l.deliver(ctx, d)
}

func (l *link) deliver(ctx context.Context, d Delivery) error {
	err := l.Deliver(ctx, d)
	if err == nil {
		l.shard.position = d.To
	}
	return err
}

func (l *link) read(ctx context.Context) error {
	var parser archive.Parser
	var acked time.Time
	for input := make([]byte, 0, readBytes); ; {
		if len(input) == cap(input) {
			input = slices.Grow(input, len(input))
		}
		n, err := l.stream.In().Read(input[len(input):cap(input)])
		if err != nil {
			return l.stream.Explain(err)
		}
		input = input[:len(input)+n]
		run, asked, length := archive.Run{From: l.shard.position, To: l.shard.position}, false, 0
		for {
			if whole, err := parser.Parse(input[length:]); err != nil {
				return l.stream.Explain(err)
			} else if !whole {
				break
			}
			run.Add(&parser.Entry)
			length, asked = length+len(parser.Raw), asked || !parser.IsWrite && parser.Is("REPLCONF")
		}
		if length > 0 {
			run.Data = slices.Clone(input[:length])
			if err := l.deliver(ctx, Delivery{Run: run}); err != nil {
				return err
			}
			if rest := input[length:]; cap(input) > readBytes && len(rest) < readBytes {
				input = append(make([]byte, 0, readBytes), rest...)
			} else {
				input = append(input[:0], rest...)
			}
		}
		if asked || time.Since(acked) >= ackPeriod {
			if err := l.stream.Send("REPLCONF", "ACK", strconv.FormatInt(run.To.Offset, 10)); err != nil {
				return err
			}
			acked = time.Now()
		}
	}
}
