package relay

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"net"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"pgregory.net/rapid"

	"github.com/slotd/slotd/internal/glob"
	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/node/internal/pubsub"
)

const testTimeout = 5 * time.Second

// fakePeer is the receiving node, over in-memory connections in synthetic time.
type fakePeer struct {
	Interest
	down  atomic.Bool
	delay atomic.Int64 // before each push reaches the publisher
	// released makes it a peer of the first revision. stated counts the REVISION commands.
	released atomic.Bool
	stated   atomic.Int64

	mu       sync.Mutex
	conns    []net.Conn
	received []string
}

type slowSink struct {
	peer   *fakePeer
	frames chan timedFrame
}

type timedFrame struct {
	due   time.Time
	bytes []byte
}

func (s slowSink) Push(frame []byte) {
	if answer, _ := resp.NewReader(bytes.NewReader(frame)).Read(); s.peer.released.Load() && answer.Elements[0].Text == "interest" {
		frame = pushFrame("interest", answer.Elements[1].Text)
	}
	s.frames <- timedFrame{time.Now().Add(time.Duration(s.peer.delay.Load())), slices.Clone(frame)}
}

func (p *fakePeer) dial() (net.Conn, error) {
	if p.down.Load() {
		return nil, errors.New("connection refused")
	}
	near, far := net.Pipe()
	p.mu.Lock()
	p.conns = append(p.conns, far)
	p.mu.Unlock()
	sink := slowSink{p, make(chan timedFrame, 1000)}
	go func() {
		for frame := range sink.frames {
			time.Sleep(time.Until(frame.due))
			_, _ = far.Write(frame.bytes)
		}
	}()
	go p.serve(far, sink)
	return near, nil
}

func (p *fakePeer) serve(conn net.Conn, sink slowSink) {
	defer close(sink.frames)
	var f *Follower
	for reader := resp.NewReader(conn); ; {
		command, err := reader.Read()
		if err != nil {
			return
		}
		switch args := command.Elements[1:]; args[0].Text {
		case "OPEN":
			f = p.Follow(args[2].Text, sink)
			defer f.Close()
		case "REVISION":
			p.stated.Add(1)
		case "RENEW":
			f.Renew([]byte(args[1].Text))
		case "ACK":
			change, _ := strconv.ParseUint(args[1].Text, 10, 64)
			f.Acknowledge(change)
		default:
			p.mu.Lock()
			p.received = append(p.received, args[1].Text+"="+args[2].Text)
			p.mu.Unlock()
		}
	}
}

// subscribe returns when a client would get its confirmation.
func (p *fakePeer) subscribe(kind pubsub.Kind, name string) {
	p.Subscribed(kind, name)
	if p.Spreading() {
		done := make(chan struct{})
		p.AfterSpread(func() { close(done) })
		<-done
	}
}

func (p *fakePeer) expect(t *testing.T, want ...string) {
	t.Helper()
	time.Sleep(4*time.Duration(p.delay.Load()) + 2*redialDelay)
	synctest.Wait()
	p.mu.Lock()
	defer p.mu.Unlock()
	if !slices.Equal(p.received, want) {
		t.Fatalf("received %q, want %q", p.received, want)
	}
	p.received = nil
}

// withPeers runs a test on a relay whose first peer is in its shard, and whose second is not.
func withPeers(t *testing.T, test func(t *testing.T, r *Relay, a, b *fakePeer)) {
	synctest.Test(t, func(t *testing.T) {
		peers := map[string]*fakePeer{"a": {}, "b": {}}
		r := New(Options{
			NodeID:         func() string { return "self" },
			Dial:           func(_ context.Context, addr string) (net.Conn, error) { return peers[addr].dial() },
			Credentials:    func(string) []resp.Credentials { return nil },
			Timeout:        func() time.Duration { return testTimeout },
			MaxQueuedBytes: 100_000,
			Log:            slog.New(slog.DiscardHandler),
		})
		r.SetPeers([]Peer{{ID: "a", Addr: "a", SameShard: true}, {ID: "b", Addr: "b"}})
		defer time.Sleep(time.Hour) // for the pushes still on their way
		defer r.Close()
		test(t, r, peers["a"], peers["b"])
	})
}

func publish(r *Relay, channel, payload string) {
	r.Publish(pubsub.Channel, []byte(channel), []byte(payload))
}

func TestMessagesGoOnlyWhereTheyAreWanted(t *testing.T) {
	withPeers(t, func(t *testing.T, r *Relay, a, b *fakePeer) {
		a.subscribe(pubsub.Channel, "news")
		a.subscribe(pubsub.ShardChannel, "orders")
		b.subscribe(pubsub.Pattern, "sport.*")
		b.subscribe(pubsub.ShardChannel, "orders")
		for range 2 { // before the links are open, and after
			for _, channel := range []string{"weather", "news", "sport.golf", "orders", "news"} {
				publish(r, channel, "x")
			}
			r.Publish(pubsub.ShardChannel, []byte("orders"), []byte("y"))
			a.expect(t, "news=x", "news=x", "orders=y")
			b.expect(t, "sport.golf=x")
		}
		a.Abandoned(pubsub.Channel, "news")
		synctest.Wait()
		publish(r, "news", "x")
		a.expect(t)
	})
}

func TestAConfirmedSubscriptionMissesNothing(t *testing.T) {
	withPeers(t, func(t *testing.T, r *Relay, a, _ *fakePeer) {
		random := rand.New(rand.NewPCG(3, 4))
		upTo := func(limit time.Duration) time.Duration { return time.Duration(random.Int64N(int64(limit))) }
		for i := range 300 {
			publish(r, "unwanted", "x")
			time.Sleep(upTo(2 * lease))
			// A delay beyond the lease stands for a publisher that has hung.
			a.delay.Store(int64(upTo(2 * lease)))
			channel, began := fmt.Sprint("channel", i), time.Now()
			a.subscribe(pubsub.Channel, channel)
			if waited := time.Since(began); waited > lease {
				t.Fatalf("the subscription took %v", waited)
			}
			publish(r, channel, "1")
			publish(r, "unwanted", "x")
			publish(r, channel, "2")
			time.Sleep(2 * lease)
			a.expect(t, channel+"=1", channel+"=2")
			a.delay.Store(0)
		}
	})
}

func TestSubscribingWaitsOnlyForNodesThatPublish(t *testing.T) {
	withPeers(t, func(t *testing.T, r *Relay, a, _ *fakePeer) {
		wait := func(channel string) time.Duration {
			began := time.Now()
			a.subscribe(pubsub.Channel, channel)
			return time.Since(began)
		}
		publish(r, "unwanted", "x")
		synctest.Wait()
		a.delay.Store(int64(time.Millisecond))
		if waited := wait("one"); waited != time.Millisecond {
			t.Errorf("beside a publisher it took %v, want one round trip", waited)
		}
		time.Sleep(lease)
		if waited := wait("two"); waited != 0 {
			t.Errorf("beside a quiet node it took %v", waited)
		}
	})
}

func TestLinksComeBack(t *testing.T) {
	withPeers(t, func(t *testing.T, r *Relay, a, _ *fakePeer) {
		a.subscribe(pubsub.Channel, "news")
		a.down.Store(true)
		publish(r, "news", "while down")
		a.expect(t)
		a.down.Store(false)
		publish(r, "news", "after a restart")
		a.expect(t, "news=after a restart")

		a.conns[0].Close()
		synctest.Wait()
		publish(r, "news", "after a hang-up")
		a.expect(t, "news=after a hang-up")

		time.Sleep(2 * idleTimeout)
		publish(r, "news", "after a rest")
		a.expect(t, "news=after a rest")
		if got := r.Stats(); len(a.conns) != 3 || got != (Stats{Sent: 3, Dropped: 1}) {
			t.Errorf("%d connections and %+v", len(a.conns), got)
		}
	})
}

func TestASlowPeerCostsBoundedMemoryAndDelaysNoOther(t *testing.T) {
	withPeers(t, func(t *testing.T, r *Relay, a, b *fakePeer) {
		a.subscribe(pubsub.Channel, "c")
		b.subscribe(pubsub.Channel, "c")
		a.delay.Store(int64(time.Second))
		payload := strings.Repeat("x", 30_000)
		for range 5 {
			publish(r, "c", payload)
			synctest.Wait()
		}
		b.expect(t, slices.Repeat([]string{"c=" + payload}, 5)...)
		a.expect(t, slices.Repeat([]string{"c=" + payload}, 3)...)
		if got := r.Stats(); got != (Stats{Sent: 8, Dropped: 2}) {
			t.Errorf("%+v", got)
		}
	})
}

func TestANewLinkReplacesTheOldOne(t *testing.T) {
	var p fakePeer
	sink := slowSink{&p, make(chan timedFrame, 3)}
	old, current := p.Follow("node", sink), p.Follow("node", sink)
	if !old.Closed() {
		t.Error("the old link is still open")
	}
	old.Close()
	if p.Subscribed(pubsub.Channel, "c"); current.Closed() || len(sink.frames) != 3 {
		t.Error("closing the old link closed the new one")
	}
}

func TestBucketsCoverEveryMatch(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		stem := strings.Repeat("s", rapid.IntRange(0, maxPrefix+1).Draw(t, "stem"))
		pattern := stem + rapid.StringMatching(`[ab*?\[\]\\^]{0,4}`).Draw(t, "pattern")
		var set bucketSet
		set.add(bucketOf(pubsub.Pattern, pattern))
		for _, end := range []string{"", "a", "b", "aa", "ab", "ba", "aba", "*", "]", "a]", `\`} {
			to := addressOf(pubsub.Channel, []byte(stem+end))
			if glob.Match(pattern, stem+end) && !set.covers(&to) {
				t.Fatalf("%q matches %q but is in none of its buckets", pattern, stem+end)
			}
		}
	})
}

func TestALinkSpeaksWhatThePeerUnderstands(t *testing.T) {
	withPeers(t, func(t *testing.T, r *Relay, later, released *fakePeer) {
		released.released.Store(true)
		for _, p := range []*fakePeer{later, released} {
			p.subscribe(pubsub.Channel, "news")
		}
		r.Publish(pubsub.Channel, []byte("news"), []byte("1"))
		later.expect(t, "news=1")
		released.expect(t, "news=1")

		later.Interest.mu.Lock()
		later.broadcastLocked("novel", "7")
		later.Interest.mu.Unlock()
		later.expect(t)
		r.Publish(pubsub.Channel, []byte("news"), []byte("2"))
		later.expect(t, "news=2")
		// A link that had failed would have stated its revision again.
		if a, b := later.stated.Load(), released.stated.Load(); a != 1 || b != 0 {
			t.Errorf("the peers were told the revision %d and %d times, want 1 and 0", a, b)
		}
	})
}
