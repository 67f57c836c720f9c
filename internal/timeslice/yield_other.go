//go:build !linux

package timeslice

func yield() {}
