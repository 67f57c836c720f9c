package transport

import (
	"crypto/tls"
	"errors"
	"log/slog"
	"net"
	"testing"

	"github.com/slotd/slotd/internal/certs"
)

func TestOnlyLinksFromALostAddressAreClosed(t *testing.T) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	dial := func() net.Conn {
		conn, err := net.Dial("tcp", listener.Addr().String())
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { conn.Close() })
		return conn
	}
	n := &Network{log: slog.New(slog.DiscardHandler)}
	ended, plain, encrypted := dial(), dial(), dial()
	n.dialled.add(ended)
	ended.Close()
	n.dialled.add(plain)
	n.dialled.add(certs.Abrupt{Conn: tls.Client(&certs.Carrier{Conn: encrypted}, nil)})
	if len(n.dialled.open) != 2 {
		t.Errorf("%d links are remembered, and 2 are open", len(n.dialled.open))
	}

	expectWrites := func(want error) {
		t.Helper()
		for _, conn := range []net.Conn{plain, encrypted} {
			if _, err := conn.Write([]byte("x")); !errors.Is(err, want) {
				t.Errorf("got %v, want %v", err, want)
			}
		}
	}
	n.CloseStranded()
	expectWrites(nil)
	n.dialled.closeUnless(func(net.IP) bool { return false })
	expectWrites(net.ErrClosed)
}

func TestANeighboursAddressIsNotHeld(t *testing.T) {
	held := []net.Addr{&net.IPNet{IP: net.ParseIP("192.0.2.1"), Mask: net.CIDRMask(24, 32)}}
	for ip, want := range map[string]bool{"192.0.2.1": true, "127.0.0.2": true, "192.0.2.2": false} {
		if isAmong(held, net.ParseIP(ip)) != want {
			t.Errorf("%s: want %v", ip, want)
		}
	}
}
