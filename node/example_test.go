package node_test

import (
	"context"
	"fmt"
	"log"
	"log/slog"
	"os"

	"github.com/redis/go-redis/v9"

	"github.com/slotd/slotd/node"
)

func ExampleStart() {
	dir, err := os.MkdirTemp("", "slotd")
	if err != nil {
		log.Panic(err)
	}
	defer os.RemoveAll(dir) //nolint:errcheck // only a temporary folder

	ctx, stop := context.WithCancel(context.Background())
	n, err := node.Start(ctx, node.Config{
		Settings: map[string]string{"dir": dir, "port": "0", "unixsocket": "slotd.sock"},
		Logger:   slog.New(slog.DiscardHandler),
	})
	if err != nil {
		log.Panic(err)
	}

	client := redis.NewClient(&redis.Options{Network: n.Addr().Network(), Addr: n.Addr().String()})
	defer client.Close()
	client.Set(ctx, "greeting", "hello", 0)
	fmt.Println(client.Get(ctx, "greeting").Val())

	stop()
	fmt.Println(n.Wait())
	// Output:
	// hello
	// <nil>
}
