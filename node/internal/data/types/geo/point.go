// Package geo maps positions on the Earth to sorted set scores, and turns a
// search area into ranges of scores.
//
// A score is a 52-bit geohash: the bits of the longitude and of the latitude,
// each scaled to 26 bits, interleaved. A prefix of it names a rectangular cell,
// so the points in a cell are one range of scores.
package geo

import "math"

// The area that can be indexed, in degrees, which is that of Web Mercator.
const (
	MaxLongitude = 180
	MaxLatitude  = 85.05112878
)

const (
	earthRadiusMeters = 6372797.560856
	radiansPerDegree  = math.Pi / 180
)

// Point is a position in degrees.
type Point struct {
	Longitude, Latitude float64
}

// Valid reports whether p can be indexed.
func (p Point) Valid() bool {
	return math.Abs(p.Longitude) <= MaxLongitude && math.Abs(p.Latitude) <= MaxLatitude
}

// Score returns the score of a valid point.
func (p Point) Score() float64 {
	return float64(cellAt(p, finestLevel, MaxLatitude).hash())
}

// FromScore returns the middle of the cell that a score names, which is within
// half a meter of the point that was stored. Any score gives a valid point.
func FromScore(score float64) Point {
	var hash uint64
	switch {
	case score >= 1<<64: // conversions out of range differ between processors
	case score >= 0:
		hash = uint64(score)
	default:
		hash = uint64(int64(max(score, math.MinInt64)))
	}
	b := cell{x: evenBits(hash >> 1), y: evenBits(hash), level: finestLevel}.bounds()
	return Point{
		Longitude: min((b.west+b.east)/2, MaxLongitude),
		Latitude:  min((b.south+b.north)/2, MaxLatitude),
	}
}

// Geohash returns the standard text form of p. Unlike a score it spans the
// latitudes from pole to pole. Its last character is padding.
func (p Point) Geohash() [11]byte {
	const alphabet = "0123456789bcdefghjkmnpqrstuvwxyz"
	hash := cellAt(p, finestLevel, 90).hash()
	text := [11]byte{10: alphabet[0]}
	for i := range 10 {
		text[i] = alphabet[hash>>(2*finestLevel-5*(i+1))&31]
	}
	return text
}

// Distance returns the meters between two points along a great circle, by the
// haversine formula.
func Distance(a, b Point) float64 {
	across := math.Sin((radians(b.Longitude) - radians(a.Longitude)) / 2)
	if across == 0 {
		return meridianDistance(a, b)
	}
	latA, latB := radians(a.Latitude), radians(b.Latitude)
	along := math.Sin((latB - latA) / 2)
	haversine := float64(along*along) + float64(math.Cos(latA)*math.Cos(latB)*across*across)
	return 2 * earthRadiusMeters * math.Asin(math.Sqrt(min(haversine, 1)))
}

func meridianDistance(a, b Point) float64 {
	return earthRadiusMeters * math.Abs(radians(b.Latitude)-radians(a.Latitude))
}

// The conversion, here and wherever a product meets a sum, keeps the compiler
// from fusing the two, which would round differently on some processors.
func radians(degrees float64) float64 { return float64(degrees * radiansPerDegree) }

func degrees(radians float64) float64 { return radians / radiansPerDegree }
