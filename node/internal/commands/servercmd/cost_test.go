package servercmd_test

import (
	"fmt"
	"math"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/network/connection"
	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

// A walk over a node's keys, slots, databases or clients allocates nothing, so only
// time shows it. This test compares least times, which noise cannot raise, and by
// margins that are small beside any such walk.
const (
	crowdKeys, crowdDatabases, crowdClients = 100_000, 2000, 5000
	// A command may take this many times as long on a crowded node, and so many PINGs more.
	maxGrowth, slackPings = 3, 20
	// maxFixedPings is below what it takes to visit every slot.
	maxFixedPings = 60
)

// costCase is a line of testdata/costs.txt.
type costCase struct {
	setUp, request string
	// excuse is "grows", "slow" or "skip". The file says why.
	excuse string
}

func readCostCases(t *testing.T) map[string]costCase {
	text, err := os.ReadFile("testdata/costs.txt")
	if err != nil {
		t.Fatal(err)
	}
	cases := map[string]costCase{}
	for line := range strings.Lines(string(text)) {
		names, rest, found := strings.Cut(strings.TrimSpace(line), " = ")
		if !found || strings.HasPrefix(names, "#") {
			continue
		}
		for name := range strings.FieldsSeq(names) {
			c := cases[name]
			if kind, _, _ := strings.Cut(rest, ":"); kind == "grows" || kind == "slow" || kind == "skip" {
				c.excuse = kind
			} else {
				script := strings.ReplaceAll(strings.ReplaceAll(rest, "; ", "\n"), "%", strings.ReplaceAll(name, "|", " "))
				last := strings.LastIndexByte(script, '\n') + 1
				c.setUp, c.request = script[:last], script[last:]
			}
			cases[name] = c
		}
	}
	return cases
}

// plainRequest fills a command's arity with a key's name and then ones.
func plainRequest(cmd *engine.Spec) string {
	words := strings.Split(cmd.FullName(), "|")
	for filler := "k"; len(words) < max(cmd.Arity, -cmd.Arity); filler = "1" {
		words = append(words, filler)
	}
	return strings.Join(words, " ")
}

type unwoken struct{}

func (unwoken) Wake() {}

// costRig runs requests on a node without a socket.
type costRig struct {
	*engine.Worker
	engine *engine.Engine
	id     string
	port   int
}

func newCostRig(t *testing.T, n *nodetest.Node, crowded bool) *costRig {
	r := &costRig{Worker: n.Engine.NewWorker(), engine: n.Engine}
	t.Cleanup(r.Close)
	if n.Cluster != nil {
		r.id = n.ID()
	}
	if !crowded {
		return r
	}
	filler := r.connect()
	for i := range crowdKeys {
		r.Serve(filler, fmt.Appendf(nil, "SET key:%d v EX 100000\n", i))
	}
	for db := 1; db < crowdDatabases && n.Cluster == nil; db++ {
		r.Serve(filler, fmt.Appendf(nil, "SELECT %d\nSET other v\n", db))
	}
	for i := range crowdClients {
		r.Serve(r.connect(), fmt.Appendf(nil, []string{"ECHO %d\n", "BLPOP list:%d 0\n", "SUBSCRIBE channel:%d\n", "WATCH key:%d\n"}[i%4], i))
	}
	return r
}

func (r *costRig) connect() *engine.Client {
	r.port++
	return r.engine.NewClient(unwoken{}, connection.Origin{Addr: fmt.Sprint("127.0.0.1:", r.port), Local: true})
}

// cost returns the least time of some tries, each on a new connection.
func (r *costRig) cost(c costCase, tries int) (time.Duration, error) {
	least := time.Duration(math.MaxInt64)
	for range tries {
		client := r.connect()
		r.Serve(client, []byte("DEL k\nDEL 1\n"+c.setUp))
		request := []byte(strings.ReplaceAll(c.request, "$ID", r.id) + "\n")
		started := time.Now()
		_, reply, status := r.Serve(client, request)
		least = min(least, time.Since(started))
		if len(reply) > 0 && reply[0] == '-' || status == connection.Parked {
			return 0, fmt.Errorf("%s gave %q", c.request, reply)
		}
		r.Disconnect(client)
	}
	return least, nil
}

func TestNoCommandHasAFixedCostThatGrowsWithTheNode(t *testing.T) {
	cases := readCostCases(t)
	databases := fmt.Sprint(crowdDatabases)
	rigs := map[bool][2]*costRig{ // by cluster mode
		false: {newCostRig(t, nodetest.Start(t), false), newCostRig(t, nodetest.Start(t, "--databases", databases), true)},
		true:  {newCostRig(t, nodetest.StartCluster(t, 1)[0], false), newCostRig(t, nodetest.StartCluster(t, 1)[0], true)},
	}
	for cmd := range rigs[true][0].engine.Table.All() {
		c := cases[cmd.FullName()]
		if delete(cases, cmd.FullName()); c.excuse == "skip" || c.excuse == "grows" || cmd.Children() != nil && c.request == "" || cmd.Name == "help" {
			continue
		}
		if c.request == "" {
			c.request = plainRequest(cmd)
		}
		pair := rigs[cmd.Group == "cluster"]
		err := checkCost(pair[0], pair[1], c, 10)
		for more := 0; more < 5 && err != nil; more++ {
			err = checkCost(pair[0], pair[1], c, 100)
		}
		if err != nil {
			t.Errorf("%s: %v", cmd.FullName(), err)
		}
	}
	for name := range cases {
		t.Errorf("costs.txt names %s, which is no command", name)
	}
}

func checkCost(empty, crowded *costRig, c costCase, tries int) error {
	ping, _ := empty.cost(costCase{request: "PING"}, tries)
	small, err := empty.cost(c, tries)
	if err != nil {
		return fmt.Errorf("it needs a case in costs.txt: %w", err)
	}
	large, err := crowded.cost(c, tries)
	switch {
	case err != nil:
		return err
	case large > maxGrowth*small+slackPings*ping:
		return fmt.Errorf("it takes %v on an empty node and %v on a crowded one", small, large)
	case small > maxFixedPings*ping && c.excuse != "slow":
		return fmt.Errorf("it takes %v on an empty node, where PING takes %v", small, ping)
	}
	return nil
}
