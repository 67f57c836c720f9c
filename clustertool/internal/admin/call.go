package admin

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"slices"
	"strings"
	"sync"

	"github.com/redis/go-redis/v9"

	"github.com/slotd/slotd/clustertool/internal/topology"
)

const maxRedirects = 16

// streamingCommands answer with more than the one reply that Call returns.
var streamingCommands = []string{"SUBSCRIBE", "PSUBSCRIBE", "SSUBSCRIBE", "MONITOR", "SYNC", "PSYNC"}

// Call runs a command on the node at addr, or on the one to which that node
// redirects it. The reply is as go-redis gives it: nil, a string, an int64, or
// a slice of replies, in which errors may stand too.
func (a Admin) Call(ctx context.Context, addr string, database int, command []string) (any, error) {
	if err := refuseStreaming(command); err != nil {
		return nil, err
	}
	asking := false
	for range maxRedirects {
		reply, err := a.callOnce(ctx, request{addr: addr, database: database, command: command, asking: asking})
		var refusal redis.Error
		if !errors.As(err, &refusal) || redis.IsAuthError(err) {
			return reply, err
		}
		words := strings.Fields(refusal.Error())
		if len(words) != 3 || words[0] != "MOVED" && words[0] != "ASK" {
			return nil, refusal
		}
		currentHost, _, _ := net.SplitHostPort(addr)
		host, port := topology.SplitAddr(words[2]) // no host means the same one
		addr, asking = net.JoinHostPort(cmp.Or(host, currentHost), port), words[0] == "ASK"
	}
	return nil, fmt.Errorf("still redirected after %d hops: run clustertool check %s", maxRedirects, addr)
}

func refuseStreaming(command []string) error {
	if name := strings.ToUpper(command[0]); slices.Contains(streamingCommands, name) {
		return fmt.Errorf("%s streams replies, and call waits for only one: use redis-cli", name)
	}
	return nil
}

// request is a command for one node.
type request struct {
	addr     string
	id       string // unless empty, the node that must be at addr
	database int
	command  []string
	asking   bool
}

var errStranger = errors.New("another node now has its address")

// callOnce returns the node's refusal of the command as it is, and explains any other failure.
func (a Admin) callOnce(ctx context.Context, r request) (any, error) {
	reply, err := a.send(ctx, r)
	var refusal redis.Error
	switch {
	case err == nil, errors.Is(err, redis.Nil):
		return reply, nil
	case ctx.Err() != nil:
		return nil, context.Cause(ctx)
	case errors.Is(err, errStranger):
		return nil, fmt.Errorf("%s is unreachable: %w, in place of %s", r.addr, err, r.id)
	case strings.EqualFold(r.command[0], "SHUTDOWN") && errors.Is(err, io.EOF):
		return "OK", nil // a node that stops sends no reply
	case !errors.As(err, &refusal), redis.IsAuthError(err):
		return nil, explain(r.addr, err)
	}
	return nil, refusal
}

func (a Admin) send(ctx context.Context, r request) (any, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	client := a.connect(ctx, r.addr)

	if r.database != 0 {
		if err := client.Do(ctx, "SELECT", r.database).Err(); err != nil {
			return nil, err
		}
	}
	// This first request finds a frozen node, or a stranger. The command itself may
	// block for as long as it likes. Both use the pool's one connection.
	greeting := []any{"PING"}
	if r.asking {
		greeting = []any{"ASKING"}
	} else if r.id != "" {
		greeting = []any{"CLUSTER", "MYID"}
	}
	switch id, err := client.Do(ctx, greeting...).Text(); {
	case r.id != "" && (err == nil && id != r.id || redis.HasErrorPrefix(err, noClusterSupport)):
		return nil, errStranger
	case err != nil && !errors.As(err, new(redis.Error)):
		return nil, err
	}

	args := make([]any, len(r.command))
	for i, word := range r.command {
		args[i] = word
	}
	return client.WithTimeout(0).Do(ctx, args...).Result()
}

// Answer is a node's reply to a command, or why there is none.
type Answer struct {
	Reply any
	Err   error
}

// CallEach runs a command on each of the nodes, and follows no redirection.
func (a Admin) CallEach(ctx context.Context, nodes []*topology.Member, database int, command []string) ([]Answer, error) {
	if err := refuseStreaming(command); err != nil {
		return nil, err
	}
	answers := make([]Answer, len(nodes))
	Each(nodes, func(i int, m *topology.Member) {
		answers[i].Reply, answers[i].Err = a.callOnce(ctx, request{addr: m.Addr(), id: m.ID, database: database, command: command})
	})
	return answers, context.Cause(ctx)
}

// Each visits the items in parallel, a bounded number at a time.
func Each[T any](items []T, visit func(i int, item T)) {
	turns := make(chan struct{}, maxParallelRequests)
	var wg sync.WaitGroup
	for i, item := range items {
		turns <- struct{}{}
		wg.Go(func() {
			visit(i, item)
			<-turns
		})
	}
	wg.Wait()
}
