package proxy_test

import (
	"fmt"
	"net"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/slotd/slotd/internal/resp"
)

// What a fake node can do instead of replying.
const (
	hangUp   = "hang up"
	stayMute = "stay mute"
)

// fakeNode claims every slot, and answers commands on keys as a test says.
type fakeNode struct {
	addr string

	mu       sync.Mutex
	received []string
}

// startFake calls answer with each command, and how often that has come, counting this time.
func startFake(t *testing.T, answer func(command string, nth int) string) *fakeNode {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { listener.Close() })
	f := &fakeNode{addr: listener.Addr().String()}
	slotsReply := fmt.Sprintf("*1\r\n*3\r\n:0\r\n:16383\r\n*2\r\n$0\r\n\r\n:%d", listener.Addr().(*net.TCPAddr).Port)
	serve := func(socket net.Conn) {
		defer socket.Close()
		for reader, mute := resp.NewReader(socket), false; ; {
			request, err := reader.Read()
			if err != nil {
				return
			}
			command := strings.NewReplacer(`"`, "", "[", "", "]", "").Replace(request.String())
			reply := "+OK"
			switch name, _, _ := strings.Cut(command, " "); {
			case command == "CLUSTER SLOTS":
				reply = slotsReply
			case name != "HELLO" && name != "AUTH" && name != "CLUSTER":
				reply = answer(command, f.note(command))
			}
			if mute = mute || reply == stayMute; reply == hangUp {
				return
			} else if !mute {
				_, _ = socket.Write([]byte(reply + "\r\n"))
			}
		}
	}
	go func() {
		for socket, err := listener.Accept(); err == nil; socket, err = listener.Accept() {
			go serve(socket)
		}
	}()
	return f
}

func (f *fakeNode) note(command string) (nth int) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.received = append(f.received, command)
	for _, each := range f.received {
		if each == command {
			nth++
		}
	}
	return nth
}

func (f *fakeNode) expectReceived(t *testing.T, want ...string) {
	t.Helper()
	f.mu.Lock()
	defer f.mu.Unlock()
	if !slices.Equal(f.received, want) {
		t.Errorf("the node has received %q, want %q", f.received, want)
	}
}
