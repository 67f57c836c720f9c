package vector

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestAssemblyAgreesWithThePortableCodeProducts(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, size := range []int{sketchBlockBytes, 13 * sketchBlockBytes, 513 * sketchBlockBytes} {
		sketch, rows := slices.Repeat([]byte{0xff}, size), slices.Repeat([]byte{targetSteps}, 2*size)
		for range 2 {
			if got, want := codeProducts(sketch, rows), codeProductsPortably(sketch, rows); got != want {
				t.Errorf("%d bytes: got %d, want %d", size, got, want)
			}
			for i := range rows {
				sketch[i/2], rows[i] = byte(random.Uint32()), byte(random.IntN(targetSteps+1))
			}
		}
	}
}

// shape gives the i-th element of a document's vector, from noise of its own and that of its cluster.
type shape func(doc, i int, own, shared float64) float64

func shaped(s Space, random *rand.Rand, element shape) func(doc int) Vector {
	const clusters = 8
	centres := make([]float64, clusters*s.Dimensions)
	for i := range centres {
		centres[i] = random.NormFloat64()
	}
	return func(doc int) Vector {
		numbers := make([]float64, s.Dimensions)
		for i := range numbers {
			numbers[i] = element(doc, i, random.NormFloat64(), centres[doc%clusters*s.Dimensions+i])
		}
		return s.FromNumbers(numbers)
	}
}

var sketchedSpaces = []Space{{Float32, L2, 129}, {Float32, Cosine, 128}, {Float32, InnerProduct, 144}, {Float16, Cosine, 128}}

func TestEstimatesAreNearTheDistances(t *testing.T) {
	if !sketchesPay {
		t.Skip("this processor uses no sketches")
	}
	for _, s := range sketchedSpaces {
		next := shaped(s, rand.New(rand.NewPCG(3, 4)), func(doc, _ int, own, _ float64) float64 { return float64(1+doc%2) * (own + 0.3) })
		x := New(Options{s, 8, 20})
		for doc := range 100 {
			x.Set(uint32(doc), 0, []Vector{next(doc)})
		}
		buildAll(t, x)
		w := x.newWalk(noKeys{})
		w.aimAt(0)
		w.outline = w.round(targetSteps)
		if own := w.estimate(x.sketchOf(0)); own != infinity {
			t.Errorf("%v: the target itself is estimated at %v", s, own)
		}
		var misses, distances []float64
		for id := uint32(2); id < 100; id += 2 {
			c, _ := w.visit([]uint32{id}, 0, infinity)
			misses, distances = append(misses, math.Abs(float64(w.estimate(x.sketchOf(id))-c.distance()))), append(distances, float64(c.distance()))
		}
		if worst, spread := slices.Max(misses), slices.Max(distances)-slices.Min(distances); !(worst < spread/8) {
			t.Errorf("%v: an estimate is off by %v, among distances that differ by %v", s, worst, spread)
		}
	}
}

func TestSketchesCostNoRecallOnAwkwardData(t *testing.T) {
	const docs, k, queries = 700, 10, 60
	shapes := map[string]shape{
		"noise":          func(_, _ int, own, _ float64) float64 { return own },
		"tight clusters": func(_, _ int, own, shared float64) float64 { return shared + own/20 },
		"loose clusters": func(_, _ int, own, shared float64) float64 { return shared + own/2 },
		"distant groups": func(doc, _ int, own, shared float64) float64 {
			return shared + own*map[bool]float64{true: 0.05, false: 0.7}[doc < docs]
		},
		"a target at zero": func(doc, _ int, own, _ float64) float64 {
			return map[bool]float64{true: math.Copysign(1, own) + own/100, false: own / 100}[doc < docs]
		},
		"far from zero":  func(_, _ int, own, _ float64) float64 { return 30 + own },
		"one wide axis":  func(_, i int, own, _ float64) float64 { return own + 500/float64(1+i*i*i) },
		"sparse":         func(_, _ int, own, _ float64) float64 { return max(own-1.5, 0) },
		"uneven lengths": func(doc, _ int, own, _ float64) float64 { return own * float64(1+doc%7) },
		"tiny and flat": func(doc, _ int, own, _ float64) float64 {
			return []float64{own, own * 1e-18, float64(doc)}[max(doc%20-17, 0)]
		},
	}
	for name, element := range shapes {
		for _, s := range sketchedSpaces {
			next, x := shaped(s, rand.New(rand.NewPCG(5, 6)), element), New(Options{s, 8, 40})
			for doc := range docs {
				x.Set(uint32(doc), 0, []Vector{next(doc)})
			}
			buildAll(t, x)
			var found [2]int // with sketches, and without
			for doc := range queries {
				target := string(next(docs + doc).data)
				all, _ := x.Nearest(noKeys{}, Search{Target: target, Exact: true}, docs)
				for i, size := range []int{x.sketchBytes(), 0} {
					x.sketchSize = size
					hits, _ := x.Nearest(noKeys{}, Search{Target: target, EF: 30}, k)
					for _, hit := range hits {
						if !slices.ContainsFunc(all, func(h Hit) bool { return h.Doc == hit.Doc && cmp.Compare(h.Distance, hit.Distance) == 0 }) {
							t.Fatalf("%s, %v: %v has another distance", name, s, hit)
						} else if hit.Distance <= all[k-1].Distance {
							found[i]++
						}
					}
				}
			}
			if !x.usesGraph(Search{EF: 30}, k) || found[0] < found[1]-k*queries*3/100 {
				t.Errorf("%s, %v: sketches find %d of the nearest, and vectors %d", name, s, found[0], found[1])
			}
		}
	}
}
