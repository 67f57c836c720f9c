package vector

import (
	"encoding/binary"
	"math"
	"slices"
)

// A search of the graph mostly waits for memory. So each linked node has a sketch
// of its vector, with four bits for an element, and the search steers by distances
// that it estimates from those. It measures the nodes that it ends with, and any
// that lies so near the target that the rounding would blur it. If the estimates
// then prove too coarse to tell those nodes apart, it searches again without them.

const (
	// Smaller vectors take few cache lines as they are.
	minSketchedDimensions = 128
	// An estimate counts if its squared distance is so many times the squared rounding
	// error. Its noise is then at most a quarter of the spread of random distances.
	trustFactor = 32

	// A search by estimates counts if the last candidate lies so many of their errors beyond the last result.
	marginErrors = 3

	nodeSteps, targetSteps = 15, 127
	outlineBytes           = 24
	sketchBlockBytes       = 32
	sketchesPerPage        = 64
)

// outline describes a vector whose elements are rounded to mean + step*(code-meanCode).
// For the cosine and the inner product, it is that vector scaled to a length of one.
type outline struct {
	mean, step, meanCode float32
	// spread and blur add up the squares of the rounded elements' distances from the mean, and from the true ones.
	spread, blur float32
	length       float32
}

func (o outline) put(b []byte) {
	for i, f := range [...]float32{o.mean, o.step, o.meanCode, o.spread, o.blur, o.length} {
		binary.LittleEndian.PutUint32(b[4*i:], math.Float32bits(f))
	}
}

// sketchBytes returns the size of a node's sketch, or zero if there is none. A sketch is an
// outline and codes. The low halves of the bytes hold the first half of the codes.
func (o Options) sketchBytes() int {
	if o.M == 0 || o.Dimensions < minSketchedDimensions || !sketchesPay {
		return 0
	}
	return (outlineBytes + (o.Dimensions+1)/2 + sketchBlockBytes - 1) &^ (sketchBlockBytes - 1)
}

func (x *Index) sketchOf(id uint32) []byte {
	return x.sketches[id/sketchesPerPage][int(id%sketchesPerPage)*x.sketchSize:][:x.sketchSize]
}

// round gives the target codes from zero to steps. It leaves them in two rows, each laid out as a sketch.
func (w *walk) round(steps float32) outline {
	data := w.target
	if w.measure.half {
		w.widened = w.widened[:0]
		for i := range w.Dimensions {
			w.widened = appendFloat32(w.widened, Float16.element(data, i))
		}
		data = w.widened
	}
	least, most := infinity, -infinity
	for i := range w.Dimensions {
		f := floatAt(data, i)
		if f < least {
			least = f
		}
		if f > most {
			most = f
		}
	}
	step := (most - least) / steps
	if w.codes = slices.Grow(w.codes[:0], 2*w.sketchSize)[:2*w.sketchSize]; !(step > 0x1p-50 && step < 0x1p50) {
		return outline{blur: infinity} // its squares would be out of range
	}
	var sum, squares int
	var blur float32
	for row, perStep, half := 0, 1/step, (w.Dimensions+1)/2; row < 2; row++ {
		codes, data := w.codes[row*w.sketchSize+outlineBytes:], data[4*row*half:]
		for i := range min(half, len(data)/4) {
			exact := (floatAt(data, i) - least) * perStep
			code := int(exact + 0.5)
			miss := exact - float32(code)
			codes[i], sum, squares, blur = byte(code), sum+code, squares+code*code, blur+miss*miss
		}
	}
	n, scale, length := float64(w.Dimensions), 1.0, 1.0
	if w.Metric != L2 {
		length = math.Sqrt(float64(measure{}.sum(data, data, data, infinity)))
		if scale = 1 / length; w.Metric == Cosine {
			length = 1
		}
	}
	meanCode, unit := float64(sum)/n, scale*float64(step)
	spread := float64(squares) - float64(sum)*meanCode
	const precision = 1e-5 // of the sums, which limits an estimate even if no element is rounded
	return outline{
		mean: float32(scale*float64(least) + unit*meanCode), step: float32(unit), meanCode: float32(meanCode),
		spread: float32(unit * unit * spread), blur: float32(unit * unit * (float64(blur) + precision*spread)), length: float32(length),
	}
}

// sketch notes the target as a node's sketch.
func (w *walk) sketch(id uint32) {
	for int(id/sketchesPerPage) >= len(w.sketches) {
		w.sketches = append(w.sketches, make([]byte, sketchesPerPage*w.sketchSize))
	}
	o, sketch := w.round(nodeSteps), w.sketchOf(id)
	for i := range sketch {
		sketch[i] = w.codes[i]&nodeSteps | w.codes[w.sketchSize+i]<<4
	}
	if !w.isAsRead(id) {
		o.blur = infinity
	}
	o.put(sketch)
}

// estimate returns about a node's distance from the target, or a number that is not finite if it must be measured.
func (w *walk) estimate(sketch []byte) float32 {
	t, n := &w.outline, float64(w.Dimensions)
	b := sketch[:outlineBytes]
	o := outline{floatAt(b, 0), floatAt(b, 1), floatAt(b, 2), floatAt(b, 3), floatAt(b, 4), floatAt(b, 5)}
	shared := (float64(codeProducts(sketch, w.codes)) - n*float64(t.meanCode)*float64(o.meanCode)) * float64(t.step) * float64(o.step)
	offset, blur := float64(t.mean-o.mean), float64(t.blur)+float64(o.blur)
	squared := n*offset*offset + float64(t.spread) + float64(o.spread) - 2*shared - blur
	switch {
	case !(squared > trustFactor*blur):
		return infinity
	case w.Metric == L2:
		return float32(squared)
	}
	return 1 - t.length*o.length*float32(1-squared/2)
}

// codeProductsPortably adds up the products of a sketch's codes with two rows of codes.
func codeProductsPortably(sketch, rows []byte) (sum int32) {
	low, high := rows[:len(sketch)], rows[len(sketch):][:len(sketch)]
	for i, pair := range sketch {
		sum += int32(pair&nodeSteps)*int32(low[i]) + int32(pair>>4)*int32(high[i])
	}
	return sum
}
