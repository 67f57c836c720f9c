package vector

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/RoaringBitmap/roaring/v2"

	"github.com/slotd/slotd/slots"
)

// noKeys serves vectors that are all copies.
type noKeys struct{ Keys }

func (noKeys) Pause() error { return nil }

func randomVector(s Space, random *rand.Rand) Vector {
	numbers := make([]float64, s.Dimensions)
	for i := range numbers {
		numbers[i] = random.NormFloat64()
	}
	return s.FromNumbers(numbers)
}

func TestAssemblyAgreesWithThePortableSum(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, m := range []measure{{true, true}, {true, false}, {false, true}, {false, false}} {
		for dimensions := 1; dimensions < 400; dimensions++ {
			s := Space{map[bool]Type{true: Float16, false: Float32}[m.half], L2, dimensions}
			a, b := randomVector(s, random).data, randomVector(s, random).data
			got, want := m.sum(a, b, b, infinity), m.sumPortably(a, b)
			if !(math.Abs(float64(got-want)) < 1e-5*float64(dimensions)) {
				t.Fatalf("%+v with %d dimensions: got %v, want %v", m, dimensions, got, want)
			} else if early := m.sum(a, b, b, want/3); m.squares && (early <= want/3 || early > got) {
				t.Fatalf("%+v with %d dimensions: stopped at %v of %v", m, dimensions, early, want)
			}
		}
	}
}

func TestHalfPrecisionRoundTrips(t *testing.T) {
	for bits := range 1 << 16 {
		if h := uint16(bits); h&float16Infinity != float16Infinity && toFloat16(float64(fromFloat16(h))) != h {
			t.Fatalf("%#x is read as %v", h, fromFloat16(h))
		}
	}
	if one, huge := fromFloat16(0x3c00), toFloat16(1e9); one != 1 || huge != float16Infinity {
		t.Errorf("got %v and %#x", one, huge)
	}
}

func TestRecallOutlastsFiltersAndChanges(t *testing.T) {
	const docs, k, queries = 3000, 10, 40
	for _, metric := range []Metric{L2, Cosine} {
		random, s := rand.New(rand.NewPCG(3, 4)), Space{Float32, metric, 8}
		x := New(Options{s, 12, 60})
		change := func(step int, vectors func() []Vector) {
			for doc := 0; doc < docs; doc += step {
				x.Set(uint32(doc), 0, vectors())
			}
		}
		check := func(when string, allowed *roaring.Bitmap) {
			found := 0
			for range queries {
				search := Search{Target: string(randomVector(s, random).data), EF: 30, Allowed: allowed}
				got, _ := x.Nearest(noKeys{}, search, k)
				search.Exact = true
				want, _ := x.Nearest(noKeys{}, search, k)
				search.Exact = false
				within, _ := x.Within(noKeys{}, search, float64(want[k-1].Distance), 0.01)
				found += len(slices.DeleteFunc(want, func(h Hit) bool { return !slices.Contains(got, h) || !slices.Contains(within, h) }))
			}
			if recall := float64(found) / (k * queries); recall < 0.97 {
				t.Errorf("%s, %s: the recall is %.3f", metric, when, recall)
			}
		}
		build := func() {
			for x.HasWork() {
				if err := x.Build(noKeys{}); err != nil {
					t.Fatal(err)
				}
			}
		}
		fresh := func() []Vector { return []Vector{randomVector(s, random)} }
		change(1, fresh)
		build()
		half := roaring.New()
		half.AddRange(0, docs/2)
		check("with a filter", half)
		change(10, fresh)
		check("with dead and waiting nodes", nil)
		for range 2 {
			change(2, fresh)
			build()
		}
		check("after replacements", nil)
		change(3, func() []Vector { return nil })
		build()
		if check("after removals", nil); !x.usesGraph(Search{EF: 30}, k) || len(x.dead) > 0 {
			t.Errorf("the graph is not used, or has %d dead nodes", len(x.dead))
		}
	}
}

func buildAll(t *testing.T, x *Index) {
	for x.HasWork() {
		if err := x.Build(noKeys{}); err != nil {
			t.Fatal(err)
		}
	}
}

func TestVectorsWithoutADistanceHideNoOthers(t *testing.T) {
	const blank, docs = 1000, 2000
	random, s := rand.New(rand.NewPCG(5, 6)), Space{Float32, Cosine, 8}
	x, vectors := New(Options{s, 8, 40}), make([]Vector, docs)
	for doc := range vectors {
		if vectors[doc] = randomVector(s, random); doc < blank {
			vectors[doc] = s.FromNumbers(make([]float64, s.Dimensions))
		}
		x.Set(uint32(doc), 0, vectors[doc:][:1])
	}
	buildAll(t, x)
	missed := 0
	for doc := blank; doc < docs; doc++ {
		if hits, _ := x.Nearest(noKeys{}, Search{Target: string(vectors[doc].data), EF: 20}, 1); int(hits[0].Doc) != doc {
			missed++
		}
	}
	if all, _ := x.Nearest(noKeys{}, Search{Target: string(vectors[blank].data), EF: 20}, docs); missed > 10 || len(all) != docs {
		t.Errorf("%d vectors are not the nearest to themselves, and %d of %d are found at all", missed, len(all), docs)
	}
	for doc := range uint32(docs) {
		x.Set(doc, 0, nil)
	}
	if x.Len() != 0 || x.Unlinked() != 0 {
		t.Errorf("%d vectors are left, and %d wait", x.Len(), x.Unlinked())
	}
}

func TestEveryCopyOfAVectorIsFound(t *testing.T) {
	const docs, step = 6000, 60
	for _, metric := range []Metric{L2, Cosine} {
		random, s := rand.New(rand.NewPCG(7, 8)), Space{Float32, metric, 8}
		x, common := New(Options{s, 8, 40}), randomVector(s, random)
		for doc := range uint32(docs) {
			v := randomVector(s, random)
			if doc%step == 0 {
				v = common
			}
			x.Set(doc, 0, []Vector{v})
		}
		check := func(want int) {
			buildAll(t, x)
			if hits, _ := x.Within(noKeys{}, Search{Target: string(common.data), EF: 30}, 1e-5, 0.01); len(hits) != want {
				t.Errorf("%s: found %d of %d copies", metric, len(hits), want)
			}
		}
		check(docs / step)
		for doc := range uint32(docs / 5) {
			x.Set(doc, 0, nil)
		}
		check(docs / step * 4 / 5)
	}
}

// rewrittenKeys has one vector in every key, which the index has yet to read.
type rewrittenKeys struct {
	noKeys
	data []byte
}

func (rewrittenKeys) Lock(slots.Slot) bool { return false }
func (rewrittenKeys) Unlock(slots.Slot)    {}
func (k rewrittenKeys) Find(uint32) []byte { return k.data }

func TestAVectorThatHasJustChangedHasItsOwnCosine(t *testing.T) {
	s := Space{Float32, Cosine, 100}
	all := func(f float64) []byte {
		return Space{Float32, L2, 100}.FromNumbers(slices.Repeat([]float64{f}, 100)).data
	}
	x := New(Options{Space: s})
	x.Set(0, 0, []Vector{s.Borrow(all(1))})
	if hits, _ := x.Nearest(rewrittenKeys{data: all(9)}, Search{Target: string(all(1))}, 1); math.Abs(float64(hits[0].Distance)) > 1e-5 {
		t.Errorf("got %v", hits)
	}
}

func TestAGraphOfCopiesAndBlanksOutlastsChanges(t *testing.T) {
	const docs, kinds = 800, 150
	for _, metric := range []Metric{L2, Cosine, InnerProduct} {
		random, s := rand.New(rand.NewPCG(9, 10)), Space{Float32, metric, 4}
		x, pool := New(Options{s, 3, 16}), [][]Vector{nil, {s.FromNumbers([]float64{math.NaN(), 0, 0, 0})}}
		for range kinds {
			pool = append(pool, []Vector{randomVector(s, random)})
		}
		for range 20_000 {
			x.Set(random.Uint32N(docs), 0, pool[random.IntN(1+random.IntN(len(pool)))])
			for range random.IntN(4) {
				if err := x.Build(noKeys{}); err != nil {
					t.Fatal(err)
				}
			}
		}
		buildAll(t, x)
		for id := range uint32(len(x.nodes)) {
			isBad := func(to uint32) bool { return to == id || x.nodes[to].state != linked && !x.isDead(to) }
			if x.nodes[id].state == linked && slices.ContainsFunc(x.links(id, 0), isBad) {
				t.Fatalf("%s: node %d has the links %v", metric, id, x.links(id, 0))
			}
		}
	}
}

func TestTheCosineIgnoresHowLongAVectorIs(t *testing.T) {
	s := Space{Float32, Cosine, 100}
	all := func(f float64) []byte {
		return Space{Float32, L2, 100}.FromNumbers(slices.Repeat([]float64{f}, 100)).data
	}
	for _, element := range []float64{1e-30, 1e-22, 1e25} {
		x := New(Options{Space: s})
		x.Set(0, 0, []Vector{s.Borrow(all(element))})
		if hits, _ := x.Nearest(rewrittenKeys{data: all(element)}, Search{Target: string(all(1))}, 1); !(math.Abs(float64(hits[0].Distance)) < 1e-5) {
			t.Errorf("elements of %g: got %v", element, hits)
		}
	}
}
