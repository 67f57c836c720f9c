package transfer

import (
	"context"
	"errors"
	"strconv"
	"sync/atomic"
	"time"

	"github.com/slotd/slotd/clustertool/internal/progress"
	"github.com/slotd/slotd/internal/rdb"
	"github.com/slotd/slotd/internal/resp"
)

const ackInterval = 100 * time.Millisecond

// follower acts as a replica of one primary, and writes what it gets to a cluster.
type follower struct {
	shard         Shard
	withheldTimes *atomic.Bool
	copied        chan struct{} // closed once the snapshot is in the cluster

	applied      atomic.Int64 // the offset up to which the cluster has acknowledged everything
	clientWrites atomic.Int64
}

// run returns only with an error, which is the connection's when ctx ends.
func (f *follower) run(ctx context.Context, from, into Servers, meter *progress.Meter) error {
	target, err := into.connect(ctx)
	if err != nil {
		return err
	}
	out := &sink{clusterConn: target, withheldTimes: f.withheldTimes}
	link, err := dial(ctx, f.shard.Addr, from.Admin)
	if err != nil {
		return err
	}
	stream, err := f.copySnapshot(link, out, meter)
	if err != nil {
		return err
	}
	f.applied.Store(stream.offset())
	close(f.copied)
	go f.acknowledge(ctx, link)

	source, err := dial(ctx, f.shard.Addr, from.Admin)
	if err != nil {
		return err
	}
	r := &replayer{out: out, source: source, owned: f.shard.Slots, standalone: from.Standalone, layouts: map[string]keyLayout{}}
	return f.follow(link, stream, r)
}

func (f *follower) copySnapshot(link *conn, out *sink, meter *progress.Meter) (*countedStream, error) {
	snapshot, err := link.requestSnapshot("PSYNC", "?", "-1")
	if err != nil {
		return nil, err
	}
	r, err := rdb.NewReader(link.in)
	if err != nil {
		return nil, err
	}
	_, err = walk(r, &f.shard.Slots, meter, func(record *rdb.Record) error {
		record.ExpireAtMs = postpone(record.ExpireAtMs)
		return out.copyKey(r, record)
	})
	if err != nil {
		return nil, err
	}
	if err := out.flush(); err != nil {
		return nil, err
	}
	return snapshot.streamAfter(r)
}

func (f *follower) follow(link *conn, stream *countedStream, r *replayer) error {
	commands := resp.NewReader(stream.Reader)
	for unflushed := 1; ; unflushed++ {
		command, err := commands.Read()
		if err != nil {
			return link.explain(err)
		} else if len(command.Elements) == 0 {
			return errors.New("its stream holds something other than a command")
		}
		byClient, err := r.replay(texts(command))
		if err != nil {
			return err
		}
		if byClient {
			f.clientWrites.Add(1)
		}
		if stream.Buffered() == 0 || unflushed >= maxBatchRequests {
			if err := r.out.flush(); err != nil {
				return err
			}
			f.applied.Store(stream.offset())
			unflushed = 0
		}
	}
}

// acknowledge keeps the primary from dropping the link. A failure shows in follow.
func (f *follower) acknowledge(ctx context.Context, link *conn) {
	for link.send("REPLCONF", "ACK", strconv.FormatInt(f.applied.Load(), 10)) == nil {
		select {
		case <-ctx.Done():
			return
		case <-time.After(ackInterval):
		}
	}
}
