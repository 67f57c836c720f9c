package geo

import (
	"math"
	"slices"
)

// Area is a circle, a box whose sides follow the meridians and parallels, or a Polygon.
// Lengths are in meters.
type Area struct {
	Center        Point
	IsBox         bool
	Radius        float64
	Width, Height float64
	vertices      []Point // of a polygon, which lies within Radius
}

// Contains reports whether p is in the area, and if so its distance from the center.
func (a Area) Contains(p Point) (meters float64, ok bool) {
	if a.vertices != nil && !a.encloses(p) {
		return 0, false
	}
	if !a.IsBox {
		meters = Distance(a.Center, p)
		return meters, meters <= a.Radius
	}
	if meridianDistance(p, a.Center) > a.Height/2 || Distance(p, Point{a.Center.Longitude, p.Latitude}) > a.Width/2 {
		return 0, false
	}
	return Distance(a.Center, p), true
}

// ScoreRange is the scores from Min up to, and not including, End.
type ScoreRange struct {
	Min, End float64
}

// Cover returns up to nine disjoint ranges in which to look for the area's points.
//
// It picks a grid whose cells are about the size of the area, so that the cell of
// the center and the eight around it enclose the area, and leaves out those on a
// side where the area does not cross the middle cell's edge. The grid and the
// order of the cells are Redis's, since they decide the order of an unsorted
// result and which points a search for ANY finds first.
func (a Area) Cover() []ScoreRange {
	if a.outgrowsGrid() {
		return []ScoreRange{{0, gridSide * gridSide}}
	}
	box := a.bounds()
	middle := cellAt(a.Center, a.level(), MaxLatitude)
	if middle.level > 1 && !middle.neighborsEnclose(box) {
		middle = cellAt(a.Center, middle.level-1, MaxLatitude)
	}
	inner := middle.bounds()
	ranges := make([]ScoreRange, 0, 9)
	for _, step := range [...]struct{ dx, dy int }{{0, 0}, {0, 1}, {0, -1}, {1, 0}, {-1, 0}, {1, 1}, {-1, 1}, {1, -1}, {-1, -1}} {
		untouched := step.dy < 0 && inner.south < box.south || step.dy > 0 && inner.north > box.north ||
			step.dx < 0 && inner.west < box.west || step.dx > 0 && inner.east > box.east
		if untouched && middle.level > 1 {
			continue
		}
		// On the coarsest grid, opposite neighbors are the same cell.
		if r := middle.neighbor(step.dx, step.dy).scores(); !slices.Contains(ranges, r) {
			ranges = append(ranges, r)
		}
	}
	return ranges
}

func (c cell) neighborsEnclose(box bounds) bool {
	return !(c.neighbor(0, 1).bounds().north < box.north || c.neighbor(0, -1).bounds().south > box.south ||
		c.neighbor(1, 0).bounds().east < box.east || c.neighbor(-1, 0).bounds().west > box.west)
}

// level returns a grid whose cells are at least as wide as the area's reach.
func (a Area) level() int {
	const halfEquatorMeters = 20037726.37
	reach := a.Radius
	if a.IsBox {
		reach = math.Hypot(a.Width/2, a.Height/2)
	}
	if reach == 0 {
		return finestLevel
	}
	level := -1
	for ; reach < halfEquatorMeters; reach *= 2 {
		level++
	}
	// Cells narrow towards the poles.
	switch latitude := math.Abs(a.Center.Latitude); {
	case latitude > 80:
		level -= 2
	case latitude > 66:
		level--
	}
	return min(max(level, 1), finestLevel)
}

// bounds takes the area's width in degrees at the edge nearer the pole, where it
// is greatest.
func (a Area) bounds() bounds {
	halfWidth, halfHeight := a.Radius, a.Radius
	if a.IsBox {
		halfWidth, halfHeight = a.Width/2, a.Height/2
	}
	dy := degrees(halfHeight / earthRadiusMeters)
	dx := degrees(halfWidth / earthRadiusMeters / math.Cos(radians(math.Abs(a.Center.Latitude)+dy)))
	return bounds{
		west: a.Center.Longitude - dx, east: a.Center.Longitude + dx,
		south: a.Center.Latitude - dy, north: a.Center.Latitude + dy,
	}
}
