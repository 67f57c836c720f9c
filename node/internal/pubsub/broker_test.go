package pubsub

import (
	"bytes"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"sync"
	"testing"

	"pgregory.net/rapid"

	"github.com/slotd/slotd/internal/glob"
	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/node/internal/config"
)

type inbox struct {
	mu     sync.Mutex
	frames []byte
}

func (in *inbox) Push(frame []byte) {
	in.mu.Lock()
	defer in.mu.Unlock()
	in.frames = append(in.frames, frame...)
}

// take returns the words of each frame received since the last call.
func (in *inbox) take() (frames [][]string) {
	in.mu.Lock()
	defer in.mu.Unlock()
	for r := resp.NewReader(bytes.NewReader(in.frames)); ; {
		v, err := r.Read()
		if err != nil {
			in.frames = nil
			return frames
		}
		var words []string
		for _, e := range v.Elements {
			words = append(words, e.Text)
		}
		frames = append(frames, words)
	}
}

type subscription struct {
	kind Kind
	name string
}

// observed is the set of names that an Observer believes to have subscribers.
type observed map[subscription]bool

func (o observed) Subscribed(kind Kind, name string) { o[subscription{kind, name}] = true }
func (o observed) Abandoned(kind Kind, name string)  { delete(o, subscription{kind, name}) }

func TestAgainstModel(t *testing.T) {
	type client struct {
		inbox
		*Subscriber
		model map[subscription]bool
	}
	name := rapid.SampledFrom([]string{"a", "ab", "b", "a*", "*", ""})
	anySubscription := rapid.Custom(func(t *rapid.T) subscription {
		return subscription{Kind(rapid.IntRange(0, kinds-1).Draw(t, "kind")), name.Draw(t, "name")}
	})
	rapid.Check(t, func(t *rapid.T) {
		seen := observed{}
		b := &Broker{Observer: seen}
		clients := make([]*client, 4)
		for i := range clients {
			clients[i] = &client{model: map[subscription]bool{}}
			clients[i].Subscriber = b.NewSubscriber(&clients[i].inbox)
		}
		anyClient := func(t *rapid.T) *client { return clients[rapid.IntRange(0, len(clients)-1).Draw(t, "client")] }
		// expect checks each inbox against the frames that its subscriptions call for.
		expect := func(t *rapid.T, frameFor func(*client, subscription) []string) (total int) {
			for i, c := range clients {
				var want [][]string
				for s := range c.model {
					if frame := frameFor(c, s); frame != nil {
						want = append(want, frame)
					}
				}
				got := c.take()
				slices.SortFunc(got, slices.Compare)
				slices.SortFunc(want, slices.Compare)
				if !slices.EqualFunc(got, want, slices.Equal) {
					t.Fatalf("client %d got %q, want %q", i, got, want)
				}
				total += len(want)
			}
			return total
		}
		t.Repeat(map[string]func(*rapid.T){
			"subscribe": func(t *rapid.T) {
				for _, s := range rapid.SliceOfN(anySubscription, 1, 4).Draw(t, "subscriptions") {
					c := anyClient(t)
					c.Subscribe(s.kind, []byte(s.name))
					c.model[s] = true
				}
			},
			"unsubscribe": func(t *rapid.T) {
				c, s := anyClient(t), anySubscription.Draw(t, "subscription")
				c.Unsubscribe(s.kind, []byte(s.name))
				delete(c.model, s)
			},
			"disconnect": func(t *rapid.T) {
				c := anyClient(t)
				c.UnsubscribeAll()
				clear(c.model)
			},
			"publish": func(t *rapid.T) {
				channel := name.Draw(t, "channel")
				got := b.Publish([]byte(channel), []byte("x\r\n")) + b.PublishShard([]byte(channel), []byte("y"))
				want := expect(t, func(_ *client, s subscription) []string {
					switch {
					case s == subscription{Channel, channel}:
						return []string{"message", channel, "x\r\n"}
					case s == subscription{ShardChannel, channel}:
						return []string{"smessage", channel, "y"}
					case s.kind == Pattern && glob.Match(s.name, channel):
						return []string{"pmessage", s.name, channel, "x\r\n"}
					}
					return nil
				})
				if got != want {
					t.Fatalf("%d deliveries, want %d", got, want)
				}
			},
			"lose a slot": func(t *rapid.T) {
				lost := subscription{ShardChannel, name.Draw(t, "channel")}
				b.CloseShardChannels(func(channel string) bool { return channel == lost.name })
				expect(t, func(c *client, s subscription) []string {
					if s != lost {
						return nil
					}
					delete(c.model, s)
					return []string{"sunsubscribe", s.name, strconv.Itoa(c.Count(ShardChannel))}
				})
			},
			"": func(t *rapid.T) {
				all := observed{}
				for i, c := range clients {
					listed := map[subscription]bool{}
					for kind := range Kind(kinds) {
						for _, name := range c.Names(kind) {
							listed[subscription{kind, name}] = true
						}
					}
					if !maps.Equal(listed, c.model) || c.Count(Channel)+c.Count(Pattern)+c.Count(ShardChannel) != len(c.model) {
						t.Fatalf("client %d has %v, want %v", i, listed, c.model)
					}
					maps.Copy(all, c.model)
				}
				if !maps.Equal(seen, all) || b.NameCount(Channel)+b.NameCount(Pattern)+b.NameCount(ShardChannel) != len(all) {
					t.Fatalf("the observer knows of %v, want %v", seen, all)
				}
			},
		})
	})
}

func TestEachPublishersMessagesStayInOrder(t *testing.T) {
	const publishers, messages = 4, 500
	var b Broker
	var steady inbox
	b.NewSubscriber(&steady).Subscribe(Pattern, []byte("*"))
	var wg sync.WaitGroup
	for p := range publishers {
		wg.Go(func() {
			var in inbox
			fickle, channel := b.NewSubscriber(&in), []byte(strconv.Itoa(p))
			for i := range messages {
				fickle.Subscribe(Pattern, []byte("*"))
				b.Publish(channel, []byte(strconv.Itoa(i)))
				fickle.UnsubscribeAll()
			}
		})
	}
	wg.Wait()
	next, frames := map[string]int{}, steady.take()
	for _, frame := range frames {
		if channel := frame[2]; frame[3] != strconv.Itoa(next[channel]) {
			t.Fatalf("got %q where message %d was due", frame, next[channel])
		}
		next[frame[2]]++
	}
	if len(frames) != publishers*messages {
		t.Errorf("got %d messages", len(frames))
	}
}

func TestKeyspaceEventsGoToTheEnabledChannels(t *testing.T) {
	var b Broker
	var in inbox
	b.NewSubscriber(&in).Subscribe(Pattern, []byte("*"))
	for enabled, want := range map[config.KeyspaceEvents]string{
		config.NotifyKeyspace:                         "[[pmessage * __keyspace@12__:k del]]",
		config.NotifyKeyevent:                         "[[pmessage * __keyevent@12__:del k]]",
		config.NotifyKeyspace | config.NotifyKeyevent: "[[pmessage * __keyspace@12__:k del] [pmessage * __keyevent@12__:del k]]",
	} {
		b.PublishKeyspaceEvent(enabled, 12, "del", []byte("k"))
		if got := fmt.Sprint(in.take()); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}
