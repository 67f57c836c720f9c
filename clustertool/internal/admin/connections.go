package admin

import (
	"context"
	"net"
	"strings"
	"sync"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/slotd/slotd/internal/resp"
)

// keptIdle is how long a kept connection outlives its last use.
const keptIdle = 2 * time.Minute

// keptClients holds a client for each address that is in use.
type keptClients struct {
	life context.Context

	mu      sync.Mutex
	clients map[string]*keptClient
}

type keptClient struct {
	*redis.Client
	idle *time.Timer
}

// Keeping returns an Admin that keeps one connection to each node until ctx ends.
// It spares the nodes a login and a TLS handshake for each request of a task that goes on.
func (a Admin) Keeping(ctx context.Context) Admin {
	a.kept = &keptClients{life: ctx, clients: map[string]*keptClient{}}
	return a
}

// Client returns a client of the node at addr that never sends a command twice. It works until ctx ends.
func (a Admin) Client(ctx context.Context, addr string) *redis.Client { return a.connect(ctx, addr) }

func (k *keptClients) get(a Admin, addr string) *redis.Client {
	k.mu.Lock()
	defer k.mu.Unlock()
	if client := k.clients[addr]; client != nil && client.idle.Stop() {
		client.idle.Reset(keptIdle)
		return client.Client
	}
	ctx, cancel := context.WithCancel(k.life)
	client := &keptClient{Client: a.connectAs(ctx, addr, "")}
	client.idle = time.AfterFunc(keptIdle, func() {
		cancel()
		k.mu.Lock()
		defer k.mu.Unlock()
		if k.clients[addr] == client {
			delete(k.clients, addr)
		}
	})
	k.clients[addr] = client
	return client.Client
}

// dialWithFallbacks logs in with the first login that the node takes. If it takes
// none the connection is returned all the same, and the first request says why it fails.
func (a Admin) dialWithFallbacks(ctx context.Context, addr string) (net.Conn, error) {
	socket, err := a.Dial(ctx, addr)
	if err != nil {
		return nil, err
	}
	_ = socket.SetDeadline(time.Now().Add(requestTimeout)) // the client sets its own for each request
	conn := resp.NewConn(socket, socket)
	for _, login := range append([]resp.Credentials{{User: a.User, Password: a.Password}}, a.Fallbacks...) {
		request := login.Request()
		if request == nil {
			request = []string{"PING"}
		}
		_, err := conn.Call(request...)
		switch refusal := resp.Refusal(err); {
		case err == nil, refusal != nil && len(request) == 1 && !strings.HasPrefix(refusal.Reply, "NOAUTH"):
			return socket, nil
		case refusal == nil:
			_ = socket.Close()
			return nil, err
		}
	}
	return socket, nil
}
