//go:build !amd64

package crc64

func update(crc uint64, p []byte) uint64 { return updateByTable(crc, p) }
