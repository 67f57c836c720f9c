package server

import (
	"io"
	"net"
	"strings"
	"testing"

	"github.com/slotd/slotd/node/internal/config"
	"github.com/slotd/slotd/node/internal/network/connection"
)

// distantConn claims to come from another machine.
type distantConn struct{ net.Conn }

func (distantConn) RemoteAddr() net.Addr { return &net.TCPAddr{IP: net.IPv4(192, 0, 2, 1), Port: 1} }

func TestProtectedModeRefusesOtherMachines(t *testing.T) {
	s := &Server{maxClients: 10, options: Options{
		Config: config.NewLive(config.Default()), Traffic: new(connection.Traffic), IsPasswordless: func() bool { return true },
	}}
	client, socket := net.Pipe()
	go s.admit(distantConn{socket})
	if reply, _ := io.ReadAll(client); !strings.HasPrefix(string(reply), "-DENIED ") {
		t.Errorf("got %q", reply)
	}
}
