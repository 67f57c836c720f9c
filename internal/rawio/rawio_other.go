//go:build !linux || !(amd64 || arm64)

package rawio

import "syscall"

// Send is write(2).
func Send(fd int, data []byte) (int, error) { return syscall.Write(fd, data) }

// Receive is read(2).
func Receive(fd int, buffer []byte) (int, error) { return syscall.Read(fd, buffer) }
