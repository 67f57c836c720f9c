//go:build chaos

package linearizability

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"strings"
	"time"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/node/internal/testkit/history"
	"github.com/slotd/slotd/node/internal/testkit/testbed"
)

const (
	// A group's clients all turn to the same key at each beat, so that they race.
	beat         = 80 * time.Millisecond
	backOff      = 2 * beat
	replyTimeout = 2 * time.Second
)

// client sends each request once, and records what became of it.
type client struct {
	id      int
	cluster *testbed.Cluster
	group   *group
	random  *rand.Rand
	// A loyal client leaves a node only when that is gone or sends it away, as
	// does one that is cut off together with it.
	loyal bool

	node    *testbed.Node
	conn    net.Conn
	replies *resp.Reader

	values int
	odd    []string // replies that the documentation does not allow for
}

func (c *client) run(ctx context.Context) {
	for ctx.Err() == nil {
		time.Sleep(beat - c.group.now()%beat)
		if !c.act(c.group.key(kind(c.group.now()/beat) % kinds)) {
			time.Sleep(backOff)
		}
	}
}

// newValue returns one that no other operation of the round writes.
func (c *client) newValue() string {
	c.values++
	return fmt.Sprintf("%d.%d", c.id, c.values)
}

// attempt sends the commands of one operation, and has result read the last
// reply. Nothing but that command may have an effect.
func (c *client) attempt(k *key, op history.Operation, result func(resp.Value) (string, error), commands ...[]string) history.Operation {
	op.Client, op.Node, op.Sent = c.id, c.node.String(), c.group.now()
	reply, outcome, err := c.exchange(commands)
	op.Answered = c.group.now()
	if err == nil {
		switch op.Result, err = result(reply); {
		case errors.Is(err, errWatchedKeyChanged):
			outcome = history.Refused
		case err != nil:
			outcome, c.odd = history.Unknown, append(c.odd, fmt.Sprintf("%s answered %q with %s", op.Node, commands, reply))
		}
	}
	if op.Outcome = outcome; err != nil {
		op.Error = err.Error()
	}
	c.group.record(k, op)
	return op
}

func (c *client) exchange(commands [][]string) (last resp.Value, _ history.Outcome, _ error) {
	if err := c.connect(); err != nil {
		c.turnTo(nil)
		return last, history.Refused, err
	}
	replies, err := c.roundTrip(commands...)
	if err != nil {
		c.giveUp()
		return last, history.Unknown, err
	}
	var errs []error
	for _, last = range replies {
		errs = append(errs, last.Err())
	}
	if last.Kind != resp.Error {
		return last, history.Done, nil
	}
	outcome := history.Refused
	switch code, _, _ := strings.Cut(last.Text, " "); code {
	case "MOVED", "NOREPLICAS", "TRYAGAIN", "CLUSTERDOWN", "LOADING", "EXECABORT", "UNBLOCKED":
	case "UNCERTAIN":
		outcome = history.Unknown
	default:
		outcome, c.odd = history.Unknown, append(c.odd, fmt.Sprintf("%s answered %q with %s", c.node, commands, replies))
	}
	err = errors.Join(errs...)
	if words := strings.Fields(err.Error()); words[0] == "MOVED" {
		c.turnTo(c.cluster.NodeAt(words[2]))
	} else if !c.loyal {
		c.turnTo(nil)
	}
	return last, outcome, err
}

func (c *client) connect() error {
	if c.conn != nil {
		return nil
	}
	conn, err := c.node.Dial(context.Background())
	if err != nil {
		return err
	}
	c.conn, c.replies = conn, resp.NewReader(conn)
	replies, err := c.roundTrip([]string{"AUTH", c.cluster.Password})
	if err != nil {
		return err
	}
	return replies[0].Err()
}

func (c *client) roundTrip(commands ...[]string) ([]resp.Value, error) {
	var request []byte
	for _, command := range commands {
		request = resp.AppendCommand(request, command...)
	}
	err := c.conn.SetDeadline(time.Now().Add(replyTimeout))
	if err == nil {
		_, err = c.conn.Write(request)
	}
	replies := make([]resp.Value, len(commands))
	for i := 0; i < len(replies) && err == nil; i++ {
		replies[i], err = c.replies.Read()
	}
	return replies, err
}

func (c *client) giveUp() {
	if c.loyal {
		c.hangUp()
	} else {
		c.turnTo(nil)
	}
}

// turnTo sends the next request to node, or to any if that is nil.
func (c *client) turnTo(node *testbed.Node) {
	c.hangUp()
	if c.node = node; node == nil {
		c.node = c.cluster.Nodes[c.random.IntN(len(c.cluster.Nodes))]
	}
}

func (c *client) hangUp() {
	if c.conn != nil {
		c.conn.Close()
		c.conn = nil
	}
}
