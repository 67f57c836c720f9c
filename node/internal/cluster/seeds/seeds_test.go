package seeds

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/internal/testproc"
	"github.com/slotd/slotd/node/internal/config"
)

// agent always misses peers, and has one that answers.
type agent struct{ sought sync.Map }

func (*agent) NeedsSeeds() ([]netip.AddrPort, bool) {
	return []netip.AddrPort{netip.MustParseAddrPort("127.0.0.4:7000")}, true
}

func (a *agent) Seek(bus netip.AddrPort) error {
	a.sought.Store(bus.String(), true)
	return nil
}

// answer returns a connection to a server that gives one reply.
func answer(reply string) net.Conn {
	client, server := net.Pipe()
	go func() {
		defer server.Close()
		if _, err := resp.NewReader(server).Read(); err == nil {
			_, _ = server.Write([]byte(reply))
		}
	}()
	return client
}

func TestNameIsResolvedAgainToAllItsRecords(t *testing.T) {
	cfg, a := config.Default(), new(agent)
	if err := cfg.Set("cluster-seeds", "stuck:7000 nodes:7000"); err != nil {
		t.Fatal(err)
	}
	var lookups atomic.Int32
	options := Options{Agent: a, Config: func() *config.Config { return cfg }, Log: slog.New(slog.DiscardHandler)}
	options.Resolve = func(ctx context.Context, host string) (ips []netip.Addr, _ error) {
		if host == "stuck" {
			<-ctx.Done()
		}
		if host == "stuck" || lookups.Add(1) == 1 {
			return nil, errors.New("no such host")
		}
		for i := range min(2*lookups.Load(), 6) {
			ips = append(ips, netip.AddrFrom4([4]byte{127, 0, 0, byte(i + 1)}))
		}
		return ips, nil
	}
	options.Dial = func(_ context.Context, addr string) (net.Conn, error) {
		switch addr {
		case "127.0.0.1:7000":
			return nil, errors.New("connection refused")
		case "127.0.0.2:7000":
			return answer("HTTP/1.1 400 Bad Request\r\n"), nil
		case "127.0.0.3:7000":
			return answer("-LOADING\r\n"), nil
		}
		const nodes = "b x:1@2 master - 0 0 0 connected\na x:3@4,name myself,master - 0 0 0 connected\n"
		return answer(fmt.Sprintf("$%d\r\n%s\r\n", len(nodes), nodes)), nil
	}
	var running sync.WaitGroup
	ctx, cancel := context.WithCancel(t.Context())
	running.Go(func() { Run(ctx, options) })
	wanted := []string{"127.0.0.3:17000", "127.0.0.5:4", "127.0.0.6:4"}
	testproc.Eventually(t, func() error {
		for _, bus := range wanted {
			if _, sought := a.sought.Load(bus); !sought {
				return fmt.Errorf("%s has not been tried", bus)
			}
		}
		return nil
	})
	cancel()
	running.Wait()
	for _, bus := range wanted {
		a.sought.Delete(bus)
	}
	for bus := range a.sought.Range {
		t.Errorf("%s has been tried", bus)
	}
}
