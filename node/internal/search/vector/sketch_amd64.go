//go:build !purego

package vector

const sketchesPay = true

func codeProducts(sketch, rows []byte) int32 {
	if !hasVectors {
		return codeProductsPortably(sketch, rows)
	}
	return products4(&sketch[0], &rows[0], &rows[len(sketch):][:len(sketch)][0], len(sketch))
}

//go:noescape
func products4(sketch, low, high *byte, n int) int32

// fetchSketches starts to load some sketches into the cache.
//
//go:noescape
func fetchSketches(sketches [][]byte)
