package views

import (
	"bufio"
	"fmt"
	"net"
	"strings"
	"testing"
)

// startMockNodes serves what a watcher asks of shards of two nodes. One node is down, and a move is half done.
// So many real ones would take more cores than a test has.
func startMockNodes(t *testing.T, shards, down int) (addrs []string) {
	var listeners []net.Listener
	var lines []string
	for i := range 2 * shards {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { listener.Close() })
		listeners, addrs = append(listeners, listener), append(addrs, listener.Addr().String())
		role := fmt.Sprintf("master - 0 0 %d connected %d-%d", i, i/2*16384/shards, (i/2+1)*16384/shards-1)
		if i%2 == 1 {
			role = fmt.Sprintf("slave %040x 0 0 %d connected", i-1, i-1)
		}
		lines = append(lines, fmt.Sprintf("%040x %s@1 %s\n", i, addrs[i], role))
	}
	listeners[down].Close()
	for i, listener := range listeners {
		replies := map[string]string{
			"cluster nodes": strings.Replace(strings.Join(lines, ""), addrs[i]+"@1 ", addrs[i]+"@1 myself,", 1),
			"cluster info":  "cluster_state:ok\r\n",
			"info": fmt.Sprintf("availability_zone:zone-%d\r\nmaster_link_status:up\r\nused_memory:%d\r\nmaxmemory:%d\r\ninstantaneous_ops_per_sec:%d\r\n",
				i%3, (200+i)<<20, 1<<30, 100*i),
		}
		if i == 0 {
			replies["cluster getslotmigrations"] = fmt.Sprintf("operation EXPORT slot_ranges 0-159 target_node %040x state snapshotting keys_done 500 keys_total 1000", 2)
		}
		go func() {
			for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
				go serveMock(conn, replies)
			}
		}()
	}
	return addrs
}

func serveMock(conn net.Conn, replies map[string]string) {
	defer conn.Close()
	for lines := bufio.NewScanner(conn); lines.Scan(); {
		var count int
		var words []string
		for _, _ = fmt.Sscanf(lines.Text(), "*%d", &count); len(words) < count && lines.Scan() && lines.Scan(); {
			words = append(words, strings.ToLower(lines.Text()))
		}
		switch request := strings.Join(words, " "); {
		case request == "dbsize":
			fmt.Fprint(conn, ":123456\r\n")
		case request == "cluster getslotmigrations" && replies[request] != "":
			fields := strings.Fields(replies[request])
			fmt.Fprintf(conn, "*1\r\n*%d\r\n+%s\r\n", len(fields), strings.Join(fields, "\r\n+"))
		case replies[request] != "":
			fmt.Fprintf(conn, "$%d\r\n%s\r\n", len(replies[request]), replies[request])
		default:
			fmt.Fprint(conn, "-ERR unknown command\r\n")
		}
	}
}
