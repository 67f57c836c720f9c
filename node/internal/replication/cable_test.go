package replication_test

import (
	"io"
	"math"
	"net"
	"sync"
	"testing"
)

// cable carries connections to a server, and can hold up or cut them.
type cable struct {
	port int

	mu      sync.Mutex
	changed sync.Cond
	// allowance is how many more of the server's bytes may pass.
	allowance int
	unplugged bool
	sockets   []net.Conn
}

func newCable(t *testing.T, to *server) *cable {
	t.Helper()
	listener := listen(t)
	c := &cable{port: listener.Addr().(*net.TCPAddr).Port, allowance: math.MaxInt}
	c.changed.L = &c.mu
	t.Cleanup(func() {
		c.unplug()
		c.flow()
	})
	go func() {
		for {
			near, err := listener.Accept()
			if err != nil {
				return
			}
			go c.carry(near, to.port)
		}
	}()
	return c
}

func listen(t *testing.T) net.Listener {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { listener.Close() })
	return listener
}

func (c *cable) carry(near net.Conn, port int) {
	defer near.Close()
	far, err := net.Dial("tcp", loopback(port))
	if err != nil {
		return
	}
	defer far.Close()
	var unplugged bool
	if c.change(func() { unplugged, c.sockets = c.unplugged, append(c.sockets, near, far) }); unplugged {
		return
	}
	go func() {
		_, _ = io.Copy(far, near)
		far.Close()
	}()
	for buffer := make([]byte, 64<<10); ; {
		n, err := far.Read(buffer)
		if err != nil {
			return
		}
		for rest := buffer[:n]; len(rest) > 0; rest = rest[n:] {
			if n, err = near.Write(rest[:c.take(len(rest))]); err != nil {
				return
			}
		}
	}
}

func (c *cable) take(wanted int) int {
	c.mu.Lock()
	defer c.mu.Unlock()
	for c.allowance == 0 {
		c.changed.Wait()
	}
	granted := min(wanted, c.allowance)
	c.allowance -= granted
	return granted
}

func (c *cable) change(edit func()) {
	c.mu.Lock()
	defer c.mu.Unlock()
	edit()
	c.changed.Broadcast()
}

// holdAfter lets that many more of the server's bytes through, and no more until flow.
func (c *cable) holdAfter(bytes int) { c.change(func() { c.allowance = bytes }) }

func (c *cable) flow() { c.holdAfter(math.MaxInt) }

// unplug drops the connections, and any new ones until plugIn.
func (c *cable) unplug() {
	c.change(func() {
		for _, socket := range c.sockets {
			socket.Close()
		}
		c.unplugged, c.sockets = true, nil
	})
}

func (c *cable) plugIn() { c.change(func() { c.unplugged, c.allowance = false, math.MaxInt }) }
