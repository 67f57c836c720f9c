package geo

import "math"

// Sieve rules out, without trigonometry, most of the scores in an area's Cover that are outside the area.
type Sieve struct {
	center        cell
	columns, rows uint32 // how far from the center a point may lie, on the finest grid
}

const gridSide = 1 << finestLevel

// Sieve returns the area's sieve, which errs only towards letting a score pass.
func (a Area) Sieve() Sieve {
	const margin = 1.001
	halfWidth, halfHeight := a.Radius, a.Radius
	if a.IsBox {
		halfWidth, halfHeight = a.Width/2, a.Height/2
	}
	s := Sieve{center: cellAt(a.Center, finestLevel, MaxLatitude), columns: gridSide}
	dy := min(degrees(halfHeight/earthRadiusMeters)*margin, 180)
	s.rows = uint32(dy/(2*MaxLatitude)*gridSide) + 2
	// By the haversine formula, a distance spans the most longitude where the area is nearest to a pole.
	nearestPole := min(math.Abs(a.Center.Latitude)+dy, MaxLatitude)
	if sine := halfWidth / earthRadiusMeters / 2 / math.Cos(radians(nearestPole)) * margin; sine < 1 {
		s.columns = uint32(degrees(2*math.Asin(sine))/(2*MaxLongitude)*gridSide) + 2
	}
	return s
}

// Passes reports whether the point of a score, which is not negative, may be in the area.
func (s *Sieve) Passes(score float64) bool {
	if score >= gridSide*gridSide {
		return true
	}
	hash := uint64(int64(score))
	across := (evenBits(hash>>1) - s.center.x + s.columns) % gridSide // longitudes wrap around
	return across <= 2*s.columns && evenBits(hash)-s.center.y+s.rows <= 2*s.rows
}
