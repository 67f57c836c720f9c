package server

import (
	"errors"
	"net"
	"syscall"
	"testing"
)

func TestSocketThatHasBeenResetIsNotTakenOver(t *testing.T) {
	listener, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	client, err1 := net.DialTCP("tcp", nil, listener.Addr().(*net.TCPAddr))
	accepted, err2 := listener.AcceptTCP()
	if err := errors.Join(err1, err2); err != nil {
		t.Fatal(err)
	}
	defer accepted.Close()
	if err := errors.Join(client.SetLinger(0), client.Close()); err != nil {
		t.Fatal(err)
	}
	_, _ = accepted.Read(make([]byte, 1)) // returns when the reset has come

	file, err := accepted.File()
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	fd, err := dup(int(file.Fd()))
	if err != nil {
		t.Fatal(err)
	}
	if socket, err := socketFrom(fd); !errors.Is(err, syscall.ECONNRESET) {
		t.Errorf("got %v, %v", socket, err)
	}
}
