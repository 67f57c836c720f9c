package geo

import (
	"math"
	"math/rand/v2"
	"testing"
)

func TestTheSievePassesEveryPointOfItsAreaAndFewOthers(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	around := func(reach float64) float64 { return (2*random.Float64() - 1) * reach }
	inside, passed := 0, 0
	for round := range 3000 {
		meters := math.Pow(10, 7.5*random.Float64())
		a := Area{Center: Point{around(MaxLongitude), around(MaxLatitude)}, IsBox: round%2 == 0, Radius: meters, Width: 3 * meters, Height: meters}
		if round%5 == 0 {
			a.Center.Longitude = math.Copysign(MaxLongitude, a.Center.Longitude)
		}
		sieve, reach := a.Sieve(), 2*degrees(meters/earthRadiusMeters)
		for range 100 {
			p := Point{
				math.Remainder(a.Center.Longitude+around(reach/math.Cos(radians(a.Center.Latitude))), 360),
				min(max(a.Center.Latitude+around(reach), -MaxLatitude), MaxLatitude),
			}
			_, contains := a.Contains(FromScore(p.Score()))
			switch passes := sieve.Passes(p.Score()); {
			case contains && !passes:
				t.Fatalf("the sieve of %+v stops %v", a, p)
			case contains:
				inside++
			case passes:
				passed++
			}
		}
	}
	if passed > inside {
		t.Errorf("%d points outside their areas passed, and %d inside", passed, inside)
	}
}
