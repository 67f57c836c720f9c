//go:build (amd64 || arm64) && !purego

package vector

// blockBytes is the unit of the routines in assembly.
const blockBytes = 32

// sumBlocks is sum for the whole blocks at the start of two vectors.
func (m measure) sumBlocks(a, b, next []byte, limit float32) (sum float32, done int) {
	done = len(a) &^ (blockBytes - 1)
	if done == 0 || !hasVectors {
		return 0, 0
	}
	switch {
	case m.squares && !m.half:
		sum = squares32(&a[0], &b[0], &next[0], done, limit)
	case m.squares:
		sum = squares16(&a[0], &b[0], &next[0], done, limit)
	case !m.half:
		sum = products32(&a[0], &b[0], &next[0], done)
	default:
		sum = products16(&a[0], &b[0], &next[0], done)
	}
	return sum, done
}

//go:noescape
func squares32(a, b, next *byte, n int, limit float32) float32

//go:noescape
func squares16(a, b, next *byte, n int, limit float32) float32

//go:noescape
func products32(a, b, next *byte, n int) float32

//go:noescape
func products16(a, b, next *byte, n int) float32
