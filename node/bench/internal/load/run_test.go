//go:build linux

package load

import (
	"context"
	"fmt"
	"io"
	"net"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/slotd/slotd/internal/resp"
)

// serve answers the opening PING of each connection to the address that it
// returns, and leaves the rest to handle.
func serve(t testing.TB, handle func(net.Conn)) string {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { listener.Close() })
	go func() {
		for {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			go func() {
				defer conn.Close()
				if _, err := io.ReadFull(conn, make([]byte, len(ping))); err == nil {
					fmt.Fprint(conn, pong)
					handle(conn)
				}
			}()
		}
	}()
	return listener.Addr().String()
}

// fakeStore answers GET and SET.
type fakeStore struct {
	mu     sync.Mutex
	values map[string]string
	sets   int
}

func (s *fakeStore) handle(conn net.Conn) {
	for requests := resp.NewReader(conn); ; {
		request, err := requests.Read()
		if err != nil {
			return
		}
		s.mu.Lock()
		key := request.Elements[1].Text
		reply := bulk(s.values[key])
		if len(request.Elements) == 3 {
			s.values[key], reply = request.Elements[2].Text, "+OK\r\n"
			s.sets++
		}
		s.mu.Unlock()
		fmt.Fprint(conn, reply)
	}
}

func TestFillWritesEachKeyOnceAndGetChecksEachValue(t *testing.T) {
	// The larger size overflows the socket's buffer, so writes are partial.
	for keys, valueBytes := range map[uint64]int{1001: 32, 23: 1 << 20} {
		store := &fakeStore{values: map[string]string{}}
		opts := Options{Addr: serve(t, store.handle), Connections: 3, Pipeline: 16}
		for _, w := range []Workload{Set(keys, valueBytes), Get(keys, valueBytes)} {
			if result, err := Run(t.Context(), w.Once(), opts); err != nil || result.Requests != keys || result.Slowest < result.P999 || result.P999 <= 0 {
				t.Fatalf("%s: %+v, %v", w.Command[0], result, err)
			}
		}

		store.mu.Lock()
		if last := store.values[fmt.Sprintf("key:%012d", keys-1)]; store.sets != int(keys) || len(store.values) != int(keys) || len(last) != valueBytes {
			t.Errorf("%d SETs left %d keys, the last with %d bytes", store.sets, len(store.values), len(last))
		}
		store.values["key:000000000007"] = store.values["key:000000000008"]
		store.mu.Unlock()

		ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
		_, err := Run(ctx, Get(keys, valueBytes), opts)
		cancel()
		if err == nil || !strings.Contains(err.Error(), `got "000000000008`) {
			t.Errorf("reading another key's value: got %v", err)
		}
	}
}

func TestAStallCountsForEveryBatchThatItHoldsUp(t *testing.T) {
	const stall, perSecond, requests = 100 * time.Millisecond, 20_000, 4000
	store := &fakeStore{values: map[string]string{}}
	addr := serve(t, func(conn net.Conn) {
		time.Sleep(stall)
		store.handle(conn)
	})
	result, err := Run(t.Context(), Set(requests, 32).Once(), Options{Addr: addr, Connections: 1, Pipeline: 1, PerSecond: perSecond})
	// Without a fixed rate only one request in 4000 would wait, which p99.9 does not show.
	if err != nil || result.Requests != requests || result.P999 < stall/2 || result.PerSecond() > perSecond*1.01 {
		t.Errorf("got %+v, %v", result, err)
	}
}

func TestLostConnectionIsAnError(t *testing.T) {
	addr := serve(t, func(net.Conn) {})
	if _, err := Run(t.Context(), Set(1, 32), Options{Addr: addr, Connections: 1, Pipeline: 1}); err == nil {
		t.Error("no error")
	}
}

// BenchmarkGenerator reports how many requests the generator drives in a second
// of its own thread's CPU, against a server that only counts bytes.
func BenchmarkGenerator(b *testing.B) {
	const pipeline = 64
	w := Set(3_000_000, 32)
	addr := serve(b, func(conn net.Conn) {
		requests, replies := make([]byte, pipeline*len(w.Request())), strings.Repeat(w.Reply, pipeline)
		for {
			if _, err := io.ReadFull(conn, requests); err != nil {
				return
			}
			fmt.Fprint(conn, replies)
		}
	})
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	threadCPU := func() float64 {
		var now unix.Timespec
		if err := unix.ClockGettime(unix.CLOCK_THREAD_CPUTIME_ID, &now); err != nil {
			b.Fatal(err)
		}
		return time.Duration(now.Nano()).Seconds()
	}

	before, requests := threadCPU(), uint64(0)
	for b.Loop() {
		ctx, cancel := context.WithTimeout(b.Context(), 500*time.Millisecond)
		result, err := Run(ctx, w, Options{Addr: addr, Connections: 50, Pipeline: pipeline})
		cancel()
		if err != nil {
			b.Fatal(err)
		}
		requests += result.Requests
	}
	b.ReportMetric(float64(requests)/(threadCPU()-before), "requests/CPU-second")
}

func TestWaitFollowsEachBatchAndNeedsAReplica(t *testing.T) {
	for replicas, good := range map[int]bool{0: false, 1: true, 2: true} {
		var waits atomic.Int64
		addr := serve(t, func(conn net.Conn) {
			requests := resp.NewReader(conn)
			for request, err := requests.Read(); err == nil; request, err = requests.Read() {
				if request.String() == `["WAIT" "1" "0"]` {
					waits.Add(1)
					fmt.Fprintf(conn, ":%d\r\n", replicas)
				} else {
					fmt.Fprint(conn, "+OK\r\n")
				}
			}
		})
		result, err := Run(t.Context(), Set(10, 32).Once(), Options{Addr: addr, Connections: 1, Pipeline: 4, Wait: true})
		if (err == nil) != good || good && (result.Requests != 10 || waits.Load() != 3) {
			t.Errorf("with %d replicas: %d requests, %d waits, %v", replicas, result.Requests, waits.Load(), err)
		}
	}
}
