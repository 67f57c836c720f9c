package feed

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/slotd/slotd/clustertool/internal/admin"
	"github.com/slotd/slotd/clustertool/internal/backup"
	"github.com/slotd/slotd/internal/archive"
	"github.com/slotd/slotd/internal/following"
)

const (
	// queuedRuns is how much of a shard's journal waits here for the others. The rest waits on its primary.
	queuedRuns = 64
	// pauseEntries is how many entries a busy feed reads between two pauses.
	pauseEntries = 4096
)

// Live lists the writes of a running cluster.
type Live struct {
	Admin  admin.Admin
	Addr   string
	Filter Filter
	// Follow goes on until ctx ends. Without it, the feed ends at the writes that there are when it starts.
	Follow bool
	// Cursor, unless empty, says where to start. Otherwise that is as far back as the backlogs go or, with FromNow, at their ends.
	Cursor  string
	FromNow bool
	// Warn is told of what the feed cannot show, and Log of its links. Log is called from any goroutine.
	Warn, Log func(format string, args ...any)

	merger
	shards map[string]*liveShard // those of the streams

	mu     sync.Mutex
	queues map[string]chan backup.Delivery
	added  []*liveShard // yet to become streams
}

type liveShard struct {
	archive.Parser
	feed     *Live
	queue    chan backup.Delivery
	position archive.Position
	unread   []byte
	hasEntry bool
	stream   *stream
	end      int64 // of the journal, when the feed began
	// awaitsFirstStamp says that it began where the backlog does, which may be too late.
	awaitsFirstStamp bool
}

// Run returns nil when ctx ends, if it was to follow.
func (l *Live) Run(ctx context.Context, listener Listener) (err error) {
	l.merger, l.shards, l.queues = merger{filter: l.Filter, listener: listener}, map[string]*liveShard{}, map[string]chan backup.Delivery{}
	follower := &backup.Follower{Admin: l.Admin, Addr: l.Addr, First: following.AtOldest, Deliver: l.enqueue, Log: l.Log}
	if l.FromNow {
		follower.First = following.AtEnd
	}
	if follower.From, err = parseCursor(l.Cursor); err != nil {
		return err
	}
	for _, position := range follower.From {
		l.queueOf(position)
	}
	if l.commands, err = follower.Prepare(ctx, nil); errors.Is(err, backup.ErrForeign) {
		return fmt.Errorf("the cursor cannot be used, as %w", err)
	} else if err != nil {
		return err
	}
	links, hangUp := context.WithCancel(ctx)
	var running sync.WaitGroup
	defer running.Wait()
	defer hangUp()
	running.Go(func() { follower.Run(links) })
	select {
	case <-follower.Ready():
		err = l.merge(ctx)
	case <-time.After(l.Admin.Timeout):
		return fmt.Errorf("after %v, some shard has no primary to read from: run clustertool check", l.Admin.Timeout)
	case <-ctx.Done():
		err = context.Cause(ctx)
	}
	if l.Follow && ctx.Err() != nil {
		return nil
	}
	return err
}

func (l *Live) merge(ctx context.Context) error {
	for count := 1; ; count++ {
		l.adopt()
		more, err := l.step(ctx)
		if err == nil && (!more || count%pauseEntries == 0) {
			err = l.listener.Pause(l.cursor)
		}
		if !more || err != nil {
			return err
		}
	}
}

// adopt makes streams of the shards that have been found.
func (l *Live) adopt() {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, s := range l.added {
		s.stream = &stream{next: s.next, entry: &s.Entry, position: &s.position}
		l.shards[s.position.Shard], l.streams = s, append(l.streams, s.stream)
	}
	l.added = nil
}

// queueOf returns the queue of a shard, which starts at a position if it is new.
func (l *Live) queueOf(position archive.Position) chan backup.Delivery {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.queues[position.Shard] == nil {
		l.queues[position.Shard] = make(chan backup.Delivery, queuedRuns)
		l.added = append(l.added, &liveShard{
			feed: l, queue: l.queues[position.Shard], position: position, end: math.MaxInt64,
			awaitsFirstStamp: l.Cursor == "" && !l.FromNow && position.Offset > 0,
		})
	}
	return l.queues[position.Shard]
}

func (l *Live) enqueue(ctx context.Context, d backup.Delivery) error {
	select {
	case l.queueOf(d.From) <- d:
	case <-ctx.Done():
		return context.Cause(ctx)
	}
	if d.Gone {
		l.mu.Lock()
		defer l.mu.Unlock()
		delete(l.queues, d.To.Shard)
	}
	return nil
}

// cursor counts an entry as listed once it has had its turn.
func (l *Live) cursor() string {
	var positions []archive.Position
	for _, id := range slices.Sorted(maps.Keys(l.shards)) {
		s := l.shards[id]
		position := s.position
		if s.hasEntry && !s.stream.loaded {
			position.Pass(&s.Entry)
		}
		positions = append(positions, position)
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, s := range l.added {
		positions = append(positions, s.position)
	}
	return formatCursor(positions)
}

func (s *liveShard) next(ctx context.Context) (has bool, err error) {
	if s.hasEntry {
		s.position.Pass(&s.Entry)
		s.unread, s.hasEntry = s.unread[len(s.Raw):], false
	}
	for s.position.Offset < s.end && len(s.unread) == 0 {
		if gone, err := s.receive(ctx); gone || err != nil {
			return false, err
		}
	}
	if s.position.Offset >= s.end {
		return false, nil
	}
	if s.hasEntry, err = s.Parse(s.unread); s.awaitsFirstStamp && s.IsStamp {
		if s.awaitsFirstStamp = false; s.Stamp.UnixMs > s.feed.Filter.SinceMs && s.feed.Filter.SinceMs > 0 {
			s.feed.Warn("the backlog of shard %.8s has no times before %s, and may lack earlier writes", s.position.Shard, archive.FormatTime(s.Stamp.UnixMs))
		}
	}
	return s.hasEntry, err
}

func (s *liveShard) receive(ctx context.Context) (gone bool, _ error) {
	l := s.feed
	if len(s.queue) == 0 {
		if err := l.listener.Pause(l.cursor); err != nil {
			return false, err
		}
	}
	var d backup.Delivery
	select {
	case d = <-s.queue:
	case <-ctx.Done():
		return false, context.Cause(ctx)
	}
	if d.Missed {
		return false, fmt.Errorf("%s\nWrites have been missed. Copy the data afresh, and start without a cursor", strings.TrimSpace(d.Gap.String()))
	}
	if d.Undone {
		claim, _ := following.ParseClaim(s.position.Claim)
		if err := l.listener.Undone(d.To.Shard, &claim.Owned); err != nil {
			return false, err
		}
	}
	if d.Gone && l.shards[d.To.Shard] == s {
		delete(l.shards, d.To.Shard)
	}
	if s.position, s.unread = d.From, d.Data; d.Starts && !l.Follow {
		s.end = min(s.end, d.End)
	}
	return d.Gone, nil
}
