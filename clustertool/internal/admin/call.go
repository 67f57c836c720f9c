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
	name := strings.ToUpper(command[0])
	if slices.Contains(streamingCommands, name) {
		return nil, fmt.Errorf("%s streams replies, and call waits for only one: use redis-cli", name)
	}
	asking := false
	for range maxRedirects {
		reply, err := a.send(ctx, addr, database, command, asking)
		var refusal redis.Error
		switch {
		case err == nil, errors.Is(err, redis.Nil):
			return reply, nil
		case ctx.Err() != nil:
			return nil, context.Cause(ctx)
		case name == "SHUTDOWN" && errors.Is(err, io.EOF):
			return "OK", nil // a node that stops sends no reply
		case !errors.As(err, &refusal), redis.IsAuthError(err):
			return nil, explain(addr, err)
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

func (a Admin) send(ctx context.Context, addr string, database int, command []string, asking bool) (any, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	client := a.connect(ctx, addr)

	if database != 0 {
		if err := client.Do(ctx, "SELECT", database).Err(); err != nil {
			return nil, err
		}
	}
	// This first request finds a frozen node. The command itself may block for
	// as long as it likes. Both use the pool's one connection.
	greeting := "PING"
	if asking {
		greeting = "ASKING"
	}
	var refusal redis.Error
	if err := client.Do(ctx, greeting).Err(); err != nil && !errors.As(err, &refusal) {
		return nil, err
	}

	args := make([]any, len(command))
	for i, word := range command {
		args[i] = word
	}
	return client.WithTimeout(0).Do(ctx, args...).Result()
}
