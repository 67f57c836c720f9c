//go:build amd64 || arm64

package rawio

import (
	"syscall"
	"unsafe"
)

// Send is write(2) for a socket. sendto(2) skips the checks that a write to any file needs.
func Send(fd int, data []byte) (int, error) {
	return transfer(syscall.SYS_SENDTO, fd, data, syscall.MSG_NOSIGNAL)
}

// Receive is read(2) for a socket.
func Receive(fd int, buffer []byte) (int, error) {
	return transfer(syscall.SYS_RECVFROM, fd, buffer, 0)
}

func transfer(call uintptr, fd int, data []byte, flags uintptr) (int, error) {
	n, _, errno := syscall.RawSyscall6(call, uintptr(fd), uintptr(unsafe.Pointer(unsafe.SliceData(data))), uintptr(len(data)), flags, 0, 0)
	if errno != 0 {
		return -1, errno
	}
	return int(n), nil
}
