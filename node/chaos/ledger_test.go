//go:build chaos

package chaos

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"path"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/slotd/slotd/node/internal/testkit/testbed"
	"github.com/slotd/slotd/slots"
)

const writePause = 100 * time.Millisecond

// ledger appends ever new numbers to a list in each shard, and remembers which
// of them were acknowledged, when and by whom.
type ledger struct {
	t        *testing.T
	cluster  *testbed.Cluster
	accounts []*account
	stop     func()
}

// account is one list and its writer.
type account struct {
	key string

	mu     sync.Mutex
	writes []write // the index is the number
}

type write struct {
	sent time.Time
	// by acknowledged it. If that is nil, refused says whether the write is
	// known to have had no effect.
	by      *testbed.Node
	refused bool
}

// excuse lets a node lose a run of the writes that it was sent between two times.
type excuse struct {
	node     *testbed.Node
	from, to time.Time
}

// begin starts a ledger with an account in each of the shards that it returns.
func begin(t *testing.T, c *testbed.Cluster) ([]*testbed.Shard, *ledger) {
	t.Helper()
	shards := c.AwaitHealed()
	l := &ledger{t: t, cluster: c}
	ctx, cancel := context.WithCancel(t.Context())
	var writers sync.WaitGroup
	for _, shard := range shards {
		a := &account{key: keyIn(&shard.Slots, path.Base(t.Name()))}
		l.accounts = append(l.accounts, a)
		writers.Go(func() { a.write(ctx, c, shard.Primary) })
	}
	l.stop = func() {
		cancel()
		writers.Wait()
	}
	t.Cleanup(l.stop)
	l.awaitProgress()
	return shards, l
}

func keyIn(set *slots.Set, prefix string) string {
	for i := 0; ; i++ {
		if key := fmt.Sprint(prefix, i); set.Has(slots.ForKey([]byte(key))) {
			return key
		}
	}
}

// write stays with a node for as long as that acknowledges, as would a client
// that is cut off together with it.
func (a *account) write(ctx context.Context, c *testbed.Cluster, target *testbed.Node) {
	for number := 0; ctx.Err() == nil; number++ {
		w := write{sent: time.Now()}
		err := target.Client.RPush(context.WithoutCancel(ctx), a.key, number).Err()
		if err == nil {
			w.by = target
		} else if target = redirection(c, err); target == nil {
			target = c.Nodes[rand.IntN(len(c.Nodes))]
		}
		w.refused = slices.ContainsFunc([]string{"MOVED", "CLUSTERDOWN", "LOADING"}, func(prefix string) bool { return redis.HasErrorPrefix(err, prefix) })
		a.mu.Lock()
		a.writes = append(a.writes, w)
		a.mu.Unlock()
		time.Sleep(writePause)
	}
}

func redirection(c *testbed.Cluster, err error) *testbed.Node {
	if words := strings.Fields(err.Error()); len(words) == 3 && words[0] == "MOVED" {
		return c.NodeAt(words[2])
	}
	return nil
}

// latest returns the newest acknowledged write.
func (a *account) latest() write {
	a.mu.Lock()
	defer a.mu.Unlock()
	for _, w := range slices.Backward(a.writes) {
		if w.by != nil {
			return w
		}
	}
	return write{}
}

// awaitProgress waits until every list has taken a new write from a node other
// than those given.
func (l *ledger) awaitProgress(except ...*testbed.Node) {
	l.t.Helper()
	since := time.Now()
	l.cluster.Await("every shard takes writes", func(context.Context) error {
		for _, a := range l.accounts {
			if w := a.latest(); !w.sent.After(since) || slices.Contains(except, w.by) {
				return fmt.Errorf("%s was last written to at %s, on %v", a.key, w.sent.Format(time.TimeOnly), w.by)
			}
		}
		return nil
	})
}

// replicated returns a time such that the writes sent before it are on every replica.
func (l *ledger) replicated() time.Time {
	l.t.Helper()
	mark := time.Now()
	l.awaitProgress()
	for _, a := range l.accounts {
		l.cluster.Await("the replica has "+a.key, func(ctx context.Context) error {
			conn := a.latest().by.Client.Conn()
			defer conn.Close()
			if err := conn.Incr(ctx, "{"+a.key+"}mark").Err(); err != nil {
				return err
			}
			if replicas, err := conn.Wait(ctx, 1, time.Second).Result(); replicas < 1 {
				return errors.Join(errors.New("no replica has confirmed"), err)
			}
			return nil
		})
	}
	return mark
}

// close requires the cluster to heal, to take writes, to have equal copies, and
// to hold every acknowledged write that has no excuse.
func (l *ledger) close(excuses ...excuse) {
	l.t.Helper()
	l.cluster.AwaitHealed()
	l.awaitProgress()
	l.stop()
	l.cluster.AwaitReplicasEqual()
	for _, a := range l.accounts {
		var held []string
		l.cluster.Await(a.key+" is read", func(ctx context.Context) (err error) {
			for _, n := range l.cluster.Nodes {
				if held, err = n.Client.LRange(ctx, a.key, 0, -1).Result(); err == nil {
					break
				}
			}
			return err
		})
		lost, err := audit(a.writes, held, excuses)
		l.cluster.Logf("%s holds %d of %d writes sent; %d acknowledged ones are lost", a.key, len(held), len(a.writes), lost)
		if err != nil {
			l.t.Errorf("%s: %v", a.key, err)
		}
	}
}

// audit compares a list with the writes that were sent to it.
func audit(writes []write, held []string, excuses []excuse) (lost int, _ error) {
	present := make([]bool, len(writes))
	newest := -1
	for _, text := range held {
		number, err := strconv.Atoi(text)
		switch {
		case err != nil || number < 0 || number >= len(writes) || writes[number].refused:
			return 0, fmt.Errorf("it holds %q, which was refused or never sent", text)
		case present[number]:
			return 0, fmt.Errorf("it holds %d twice", number)
		case writes[number].by == nil: // it may have taken effect at any later time
		case number < newest:
			return 0, fmt.Errorf("it holds %d after %d", number, newest)
		default:
			newest = number
		}
		present[number] = true
	}
	losing := make([]bool, len(excuses))
	for number, w := range writes {
		if w.by == nil {
			continue
		}
		i := slices.IndexFunc(excuses, func(e excuse) bool { return e.node == w.by && w.sent.After(e.from) && w.sent.Before(e.to) })
		switch {
		case !present[number] && i < 0:
			return lost, fmt.Errorf("%d is lost, which %s acknowledged at %s", number, w.by, w.sent.UTC().Format("15:04:05.000"))
		case !present[number]:
			lost, losing[i] = lost+1, true
		case i >= 0 && losing[i]:
			return lost, fmt.Errorf("%s kept %d but lost an earlier write, and only a tail may be lost", w.by, number)
		}
	}
	return lost, nil
}

func TestAuditAcceptsOnlyAnExcusedTail(t *testing.T) {
	node, start := new(testbed.Node), time.Now()
	at := func(second int) time.Time { return start.Add(time.Duration(second) * time.Second) }
	writes := []write{{at(0), node, false}, {at(2), node, false}, {at(4), node, false}, {at(6), nil, true}, {at(8), nil, false}, {at(10), node, false}}
	for held, good := range map[string]bool{
		"0 1 2 5": true, "0 1 5 4": true, "0 5": true,
		"1 2 5": false, "0 2 5": false, "0 1 2": false, "0 1 2 3 5": false, "0 1 1 2 5": false, "0 2 1 5": false, "0 1 2 5 6": false,
	} {
		if _, err := audit(writes, strings.Fields(held), []excuse{{node, at(1), at(5)}}); (err == nil) != good {
			t.Errorf("%s: %v", held, err)
		}
	}
}
