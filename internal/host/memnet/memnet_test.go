package memnet

import (
	"errors"
	"io"
	"net"
	"net/netip"
	"os"
	"syscall"
	"testing"
	"testing/synctest"
	"time"
)

func TestStreamsShowWhatBefellTheOtherEnd(t *testing.T) {
	a, b := netip.MustParseAddr("127.0.1.1"), netip.MustParseAddr("127.0.1.2")
	for name, c := range map[string]struct {
		fault        func(*Network, *Endpoint)
		text         string
		read, redial error
	}{
		"nothing":       {func(*Network, *Endpoint) {}, "one two", os.ErrDeadlineExceeded, nil},
		"a kill":        {func(_ *Network, e *Endpoint) { e.Kill() }, "one two", io.EOF, syscall.ECONNREFUSED},
		"a power cut":   {func(_ *Network, e *Endpoint) { e.PowerOff() }, "", os.ErrDeadlineExceeded, syscall.EHOSTUNREACH},
		"a reboot":      {func(n *Network, e *Endpoint) { e.PowerOff(); n.Attach(b) }, "", syscall.ECONNRESET, syscall.ECONNREFUSED},
		"a cut":         {func(n *Network, _ *Endpoint) { n.Cut(a, b) }, "", os.ErrDeadlineExceeded, syscall.EHOSTUNREACH},
		"a cut, healed": {func(n *Network, _ *Endpoint) { n.Cut(a, b); time.Sleep(time.Minute); n.Heal() }, "one two", os.ErrDeadlineExceeded, nil},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				n := New(1, Weather{MinDelay: time.Millisecond, MaxDelay: 9 * time.Millisecond})
				client, server := n.Attach(a), n.Attach(b)
				listener, _ := server.Listen(1)
				near, err := client.Dial(t.Context(), "127.0.1.2:1")
				if err != nil {
					t.Fatal(err)
				}
				far, _ := listener.Accept()
				_, _ = io.WriteString(far, "one ")
				_, _ = io.WriteString(far, "two")
				c.fault(n, server)
				time.Sleep(time.Second)
				if text, err := probe(near); text != c.text || !errors.Is(err, c.read) {
					t.Errorf("read %q and %v, want %q and %v", text, err, c.text, c.read)
				}
				if _, err := client.DialNow(netip.AddrPortFrom(b, 1)); !errors.Is(err, c.redial) {
					t.Errorf("a new dial: got %v, want %v", err, c.redial)
				}
			})
		})
	}
}

func TestAnIdleStreamLearnsOfARebootByKeepAlive(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		n, b := New(1, Weather{}), netip.MustParseAddr("127.0.1.2")
		server := n.Attach(b)
		_, _ = server.Listen(1)
		conn, err := n.Attach(netip.MustParseAddr("127.0.1.1")).DialNow(netip.AddrPortFrom(b, 1))
		if err != nil {
			t.Fatal(err)
		}
		server.PowerOff()
		n.Attach(b)
		_ = conn.SetDeadline(time.Now().Add(time.Minute))
		if _, err := conn.Read(make([]byte, 1)); !errors.Is(err, syscall.ECONNRESET) {
			t.Errorf("got %v, want a reset", err)
		}
	})
}

// probe writes a byte, and reads until an error.
func probe(conn net.Conn) (text string, err error) {
	_, _ = conn.Write([]byte{0})
	_ = conn.SetDeadline(time.Now().Add(time.Second))
	for buf := make([]byte, 16); err == nil; {
		var n int
		n, err = conn.Read(buf)
		text += string(buf[:n])
	}
	return text, err
}
