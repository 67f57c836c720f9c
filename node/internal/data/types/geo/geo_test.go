package geo

import (
	"math"
	"math/rand/v2"
	"testing"

	"pgregory.net/rapid"
)

func TestScoreKeepsAPointWithinHalfAMeter(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p := Point{
			rapid.Float64Range(-MaxLongitude, MaxLongitude).Draw(t, "longitude"),
			rapid.Float64Range(-MaxLatitude, MaxLatitude).Draw(t, "latitude"),
		}
		if back := FromScore(p.Score()); Distance(p, back) > 0.5 {
			t.Fatalf("%v comes back as %v", p, back)
		}
	})
}

func TestAnyScoreIsAValidPoint(t *testing.T) {
	for _, score := range []float64{0, -1, 0.5, 1 << 52, 1 << 63, 1e300, -1e300, math.Inf(1), math.Inf(-1)} {
		if p := FromScore(score); !p.Valid() {
			t.Errorf("score %v gives %v", score, p)
		}
	}
}

func TestDistances(t *testing.T) {
	const halfWay = math.Pi * earthRadiusMeters
	for _, tc := range []struct {
		a, b Point
		want float64
	}{
		{Point{0, 0}, Point{90, 0}, halfWay / 2},
		{Point{10, -30}, Point{10, 30}, halfWay / 3},
		{Point{179.5, 0}, Point{-179.5, 0}, halfWay / 180},
		{Point{0, 60}, Point{180, 60}, halfWay / 3},
		{Point{-20, 0}, Point{160, 0}, halfWay},
	} {
		if got := Distance(tc.a, tc.b); math.Abs(got-tc.want) > 0.001 {
			t.Errorf("%v to %v is %f m, want %f", tc.a, tc.b, got, tc.want)
		}
	}
}

func TestGeohashIsTheStandardOne(t *testing.T) {
	if got := (Point{10.40744, 57.64911}).Geohash(); string(got[:]) != "u4pruydqqv0" {
		t.Errorf("got %s", got)
	}
}

func TestCoverHoldsEveryPointOfTheAreaOnce(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	between := func(low, high float64) float64 { return low + random.Float64()*(high-low) }
	inside := 0
	for range 20_000 {
		reach := math.Pow(10, between(0, 7.4))
		a := Area{
			Center: Point{between(-180, 180), between(-85, 85)},
			IsBox:  random.IntN(2) == 0, Radius: reach, Width: between(0, 2*reach), Height: between(0, 2*reach),
		}
		cover, spread := a.Cover(), degrees(reach/earthRadiusMeters)
		for range 20 {
			p := Point{
				math.Remainder(a.Center.Longitude+between(-spread, spread)/math.Cos(radians(a.Center.Latitude)), 360),
				a.Center.Latitude + between(-spread, spread),
			}
			if !p.Valid() {
				continue
			}
			if _, ok := a.Contains(FromScore(p.Score())); !ok {
				continue
			}
			inside++
			ranges := 0
			for _, r := range cover {
				if r.Min <= p.Score() && p.Score() < r.End {
					ranges++
				}
			}
			if ranges != 1 {
				t.Fatalf("%v of %+v is in %d ranges", p, a, ranges)
			}
		}
	}
	if inside < 100_000 {
		t.Fatalf("only %d points fell in their area", inside)
	}
}
