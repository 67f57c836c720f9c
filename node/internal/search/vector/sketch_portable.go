//go:build !amd64 || purego

package vector

// Measuring with vector instructions is quicker than estimating without them.
const sketchesPay = !hasVectors

func codeProducts(sketch, rows []byte) int32 { return codeProductsPortably(sketch, rows) }

func fetchSketches([][]byte) {}
