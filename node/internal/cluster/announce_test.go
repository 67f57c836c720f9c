package cluster_test

import (
	"fmt"
	"io"
	"net"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/slotd/slotd/internal/testproc"
	"github.com/slotd/slotd/node/internal/testkit/nodetest"
)

// The wanted values are redis-server's.
func TestEveryEndpointTypeWithAndWithoutAHostname(t *testing.T) {
	n := nodetest.StartMember(t, "--cluster-announce-ip", "127.0.0.9", "--cluster-announce-port", "30001", "--cluster-announce-bus-port", "30002")
	c := n.Dial()
	c.Expect("CLUSTER ADDSLOTS 1", "OK")
	for _, want := range []struct{ hostname, preferred, first, others, endpoint string }{
		{"", "ip", `"127.0.0.9"`, ``, "127.0.0.9"},
		{"", "hostname", `"?"`, `"ip" "127.0.0.9"`, "?"},
		{"", "unknown-endpoint", `nil`, `"ip" "127.0.0.9"`, ""},
		{"b.example", "ip", `"127.0.0.9"`, `"hostname" "b.example"`, "127.0.0.9"},
		{"b.example", "hostname", `"b.example"`, `"ip" "127.0.0.9"`, "b.example"},
		{"b.example", "unknown-endpoint", `nil`, `"ip" "127.0.0.9" "hostname" "b.example"`, ""},
	} {
		c.Do("CONFIG", "SET", "cluster-announce-hostname", want.hostname, "cluster-preferred-endpoint-type", want.preferred)
		c.Expect("CLUSTER SLOTS", fmt.Sprintf(`[[1 1 [%s 30001 %q [%s]]]]`, want.first, n.ID(), want.others))
		c.Await("CLUSTER SHARDS", fmt.Sprintf(`"port" 30001 "ip" "127.0.0.9" "endpoint" %q`, want.endpoint))
		c.Await("CLUSTER NODES", strings.TrimSuffix("127.0.0.9:30001@30002,"+want.hostname, ","))
	}
}

// forwardPackets plays a NAT: it passes on what arrives at one port, and counts it.
func forwardPackets(t *testing.T, from, to int) *atomic.Int32 {
	socket, err := net.ListenPacket("udp", fmt.Sprint("127.0.0.1:", from))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { socket.Close() })
	var packets atomic.Int32
	go func() {
		for packet := make([]byte, 2048); ; packets.Add(1) {
			size, _, err := socket.ReadFrom(packet)
			if err != nil {
				return
			}
			_, _ = socket.WriteTo(packet[:size], &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1), Port: to})
		}
	}()
	return &packets
}

// forwardStreams is forwardPackets for TCP.
func forwardStreams(t *testing.T, from, to int) *atomic.Int32 {
	listener, err := net.Listen("tcp", fmt.Sprint("127.0.0.1:", from))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { listener.Close() })
	pipe := func(to, from net.Conn) {
		_, _ = io.Copy(to, from)
		to.Close()
	}
	var connections atomic.Int32
	go func() {
		for client, err := listener.Accept(); err == nil; client, err = listener.Accept() {
			connections.Add(1)
			if server, err := net.Dial("tcp", fmt.Sprint("127.0.0.1:", to)); err == nil {
				go pipe(client, server)
				go pipe(server, client)
			} else {
				client.Close()
			}
		}
	}()
	return &connections
}

func TestNodesUseTheAnnouncedPortsOnlyWithAnAnnouncedBusPort(t *testing.T) {
	outer := testproc.FreePort(t)
	primary := nodetest.StartCluster(t, 1, "--cluster-announce-port", fmt.Sprint(outer), "--repl-diskless-sync-delay", "0")[0]
	links := forwardStreams(t, outer, primary.Port)
	forwardStreams(t, outer+10000, primary.Port+10000)
	heartbeats := forwardPackets(t, outer+10000, primary.Port+10000)
	replica := primary.AddReplica()
	if links.Load() != 0 {
		t.Error("the replica has used the address that is meant for clients")
	}

	c := primary.Dial()
	c.Expect(fmt.Sprint("CONFIG SET cluster-announce-bus-port ", outer+10000), "OK")
	replica.Dial().Await("ROLE", fmt.Sprintf(`%d "connected"`, outer))
	c.Await("SET a 1", "OK")
	replica.Dial().Await("DBSIZE", "1")
	testproc.Eventually(t, func() error {
		if links.Load() == 0 || heartbeats.Load() == 0 {
			return fmt.Errorf("%d links and %d heartbeats have passed the NAT", links.Load(), heartbeats.Load())
		}
		return nil
	})
}
