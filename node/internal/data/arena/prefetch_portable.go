//go:build (!amd64 && !arm64) || purego

package arena

// prefetch is a hint, so doing nothing is correct.
func prefetch([]uintptr) {}

func prefetchForWriting([]uintptr) {}
