package geo

// finestLevel is the number of bits that a score gives to each coordinate.
const finestLevel = 26

// cell is one rectangle of a grid with 1<<level columns and as many rows.
type cell struct {
	x, y  uint32
	level int
}

type bounds struct {
	west, east, south, north float64
}

// cellAt returns the cell that holds p, on a grid that ends at ±maxLatitude.
func cellAt(p Point, level int, maxLatitude float64) cell {
	side := float64(uint64(1) << level)
	return cell{
		x:     uint32((p.Longitude + MaxLongitude) / (2 * MaxLongitude) * side),
		y:     uint32((p.Latitude + maxLatitude) / (2 * maxLatitude) * side),
		level: level,
	}
}

func (c cell) hash() uint64 { return spreadBits(c.x)<<1 | spreadBits(c.y) }

func (c cell) bounds() bounds {
	share := 1 / float64(uint64(1)<<c.level) // exact, as it is a power of two
	edge := func(i uint32, limit float64) float64 { return float64(float64(i)*share*(2*limit)) - limit }
	return bounds{
		west: edge(c.x, MaxLongitude), east: edge(c.x+1, MaxLongitude),
		south: edge(c.y, MaxLatitude), north: edge(c.y+1, MaxLatitude),
	}
}

// neighbor steps east by dx and north by dy. The grid wraps around both ways.
func (c cell) neighbor(dx, dy int) cell {
	mask := uint32(1)<<c.level - 1
	if dx != 0 {
		c.x = (c.x + uint32(dx)) & mask
	}
	if dy != 0 {
		c.y = (c.y + uint32(dy)) & mask
	}
	return c
}

func (c cell) scores() ScoreRange {
	shift := 2 * (finestLevel - c.level)
	return ScoreRange{Min: float64(c.hash() << shift), End: float64((c.hash() + 1) << shift)}
}

// spreadBits moves bit i to bit 2i.
func spreadBits(v uint32) uint64 {
	x := uint64(v)
	x = (x | x<<16) & 0x0000ffff0000ffff
	x = (x | x<<8) & 0x00ff00ff00ff00ff
	x = (x | x<<4) & 0x0f0f0f0f0f0f0f0f
	x = (x | x<<2) & 0x3333333333333333
	return (x | x<<1) & 0x5555555555555555
}

// evenBits undoes spreadBits, ignoring the odd bits.
func evenBits(x uint64) uint32 {
	x &= 0x5555555555555555
	x = (x | x>>1) & 0x3333333333333333
	x = (x | x>>2) & 0x0f0f0f0f0f0f0f0f
	x = (x | x>>4) & 0x00ff00ff00ff00ff
	x = (x | x>>8) & 0x0000ffff0000ffff
	return uint32(x | x>>16)
}
