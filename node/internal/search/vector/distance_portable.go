//go:build (!amd64 && !arm64) || purego

package vector

const hasVectors = false

func (measure) sumBlocks(_, _, _ []byte, _ float32) (sum float32, done int) { return 0, 0 }
