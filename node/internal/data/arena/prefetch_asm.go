//go:build (amd64 || arm64) && !purego

package arena

// prefetch starts loading the one or two cache lines that hold the 64 bytes at each address.
//
//go:noescape
func prefetch(addresses []uintptr)

//go:noescape
func prefetchForWriting(addresses []uintptr)
