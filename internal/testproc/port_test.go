package testproc

import "testing"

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
