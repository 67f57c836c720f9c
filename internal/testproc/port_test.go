package testproc

import (
	"net"
	"testing"
)

func TestReservedPortsAreNotHandedOutAgain(t *testing.T) {
	first := FreePorts(t, 3)
	for port := first; port < first+3; port++ {
		if rival := (&Ports{First: port}); rival.claimNext() {
			rival.Release()
			t.Errorf("port %d was reserved twice", port)
		}
		if !canListen(port) || !canListen(port+busOffset) {
			t.Errorf("a server cannot listen on reserved port %d", port)
		}
	}
}

func TestAPortWithAListenerIsNotFree(t *testing.T) {
	port := FreePort(t)
	listener, err := net.Listen("tcp", loopback(port))
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	if canListen(port) {
		t.Error("the port counts as free")
	}
}
