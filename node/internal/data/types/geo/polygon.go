package geo

import "math"

// Polygon returns the area inside some vertices. Its edges are straight on a map of
// longitudes and latitudes, and its center is the mean of the vertices on the sphere.
func Polygon(vertices []Point) Area {
	var x, y, z float64
	for _, v := range vertices {
		longitude, latitude := radians(v.Longitude), radians(v.Latitude)
		x, y, z = x+math.Cos(latitude)*math.Cos(longitude), y+math.Cos(latitude)*math.Sin(longitude), z+math.Sin(latitude)
	}
	center := Point{degrees(math.Atan2(y, x)), max(min(degrees(math.Atan2(z, math.Hypot(x, y))), MaxLatitude), -MaxLatitude)}
	var dx, dy float64
	for _, v := range vertices {
		dx, dy = max(dx, math.Abs(v.Longitude-center.Longitude)), max(dy, math.Abs(v.Latitude-center.Latitude))
	}
	// No point inside is farther than a walk along the center's parallel and then a meridian.
	reach := earthRadiusMeters*radians(dx*math.Cos(radians(center.Latitude))+dy) + 1
	return Area{Center: center, Radius: reach, vertices: vertices}
}

// encloses counts the edges that a ray to the east crosses.
func (a Area) encloses(p Point) (inside bool) {
	from := a.vertices[len(a.vertices)-1]
	for _, to := range a.vertices {
		if (from.Latitude > p.Latitude) != (to.Latitude > p.Latitude) &&
			p.Longitude < from.Longitude+(to.Longitude-from.Longitude)*(p.Latitude-from.Latitude)/(to.Latitude-from.Latitude) {
			inside = !inside
		}
		from = to
	}
	return inside
}

// outgrowsGrid reports whether a polygon reaches so near to a pole that nine cells may not hold it.
func (a Area) outgrowsGrid() bool {
	const safeLatitude = 66
	return a.vertices != nil && math.Abs(a.Center.Latitude)+degrees(a.Radius/earthRadiusMeters) > safeLatitude
}
