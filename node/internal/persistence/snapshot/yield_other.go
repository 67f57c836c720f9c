//go:build !linux

package snapshot

func yieldThread() {}
