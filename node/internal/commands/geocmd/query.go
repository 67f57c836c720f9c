package geocmd

import (
	"github.com/slotd/slotd/node/internal/data/types/geo"
	"github.com/slotd/slotd/node/internal/data/types/zset"
	"github.com/slotd/slotd/node/internal/engine"
	"github.com/slotd/slotd/node/internal/engine/spec"
)

// query is any of the searches, parsed. GEOSEARCH gives the area among its options,
// and the older commands give it before them.
type query struct {
	source *zset.Set
	area   geo.Area
	unit   float64 // in meters

	order int  // 1 for nearest first, -1 for farthest first, 0 for as found
	count int  // zero for all
	first bool // stop at the first count that are found

	withDistance, withHash, withPoint bool

	destination   int // the index of its argument, or zero
	storeDistance bool

	fromMember, fromPoint, byRadius, byBox, byPolygon bool
}

func (q *query) parsePointCenter(c *engine.Call, i int) (err error) {
	q.fromPoint = true
	q.area.Center, err = parsePoint(c, i)
	return err
}

// parseMemberCenter accepts any member of a missing key, where nothing will be found.
func (q *query) parseMemberCenter(member []byte) error {
	var found bool
	q.fromMember = true
	if q.area.Center, found = locate(q.source, member); !found && q.source.Len() > 0 {
		return engine.Error("ERR could not decode requested zset member")
	}
	return nil
}

func (q *query) parseRadius(c *engine.Call, i int) error {
	radius, err := c.Float(i)
	switch {
	case err != nil:
		return engine.Error("ERR need numeric radius")
	case radius < 0:
		return engine.Error("ERR radius cannot be negative")
	}
	q.unit, err = parseUnit(c.Arg(i + 1))
	q.byRadius, q.area.Radius = true, radius*q.unit
	return err
}

func (q *query) parseBox(c *engine.Call, i int) error {
	width, err := c.Float(i)
	if err != nil {
		return engine.Error("ERR need numeric width")
	}
	height, err := c.Float(i + 1)
	switch {
	case err != nil:
		return engine.Error("ERR need numeric height")
	case width < 0 || height < 0:
		return engine.Error("ERR height or width cannot be negative")
	}
	q.unit, err = parseUnit(c.Arg(i + 2))
	q.byBox, q.area.IsBox, q.area.Width, q.area.Height = true, true, width*q.unit, height*q.unit
	return err
}

func (q *query) parsePolygon(c *engine.Call, i int) (taken int, _ error) {
	count, err := c.Int(i)
	switch {
	case err != nil:
		return 0, engine.Error("ERR invalid number of vertices")
	case count < 3 || count > (len(c.Args)-i-1)/2:
		return 0, engine.Error("ERR GEOSEARCH BYPOLYGON must have at least 3 vertices")
	}
	vertices := make([]geo.Point, count)
	for n := range vertices {
		if vertices[n], err = parsePoint(c, i+1+2*n); err != nil {
			return 0, err
		}
	}
	q.byPolygon, q.area, q.unit = true, geo.Polygon(vertices), 1
	return 2 + 2*count, nil
}

// An optionParser reads the option at i, and returns how many arguments it took.
type optionParser func(q *query, c *engine.Call, i int) (taken int, err error)

// parseOptions reads the options that every search has, and leaves the rest to other.
func (q *query) parseOptions(c *engine.Call, i int, other optionParser) (err error) {
	for i < len(c.Args) && err == nil {
		taken := 1
		switch {
		case c.ArgIs(i, "WITHDIST"):
			q.withDistance = true
		case c.ArgIs(i, "WITHHASH"):
			q.withHash = true
		case c.ArgIs(i, "WITHCOORD"):
			q.withPoint = true
		case c.ArgIs(i, "ANY"):
			q.first = true
		case c.ArgIs(i, "ASC"):
			q.order = 1
		case c.ArgIs(i, "DESC"):
			q.order = -1
		case c.ArgIs(i, "COUNT") && i+1 < len(c.Args):
			if q.count, err = c.Int(i + 1); err == nil && q.count <= 0 {
				err = engine.Error("ERR COUNT must be > 0")
			}
			taken = 2
		default:
			taken, err = other(q, c, i)
		}
		i += taken
	}
	return err
}

// radiusOption is the optionParser of GEORADIUS and GEORADIUSBYMEMBER.
func radiusOption(q *query, c *engine.Call, i int) (taken int, err error) {
	stores := c.ArgIs(i, "STORE") || c.ArgIs(i, "STOREDIST")
	if !stores || i+1 == len(c.Args) || c.Spec().Flags&spec.Write == 0 {
		return 0, engine.ErrSyntax
	}
	q.destination, q.storeDistance = i+1, c.ArgIs(i, "STOREDIST")
	return 2, nil
}

// searchOption is the optionParser of GEOSEARCH and GEOSEARCHSTORE.
func searchOption(q *query, c *engine.Call, i int) (taken int, err error) {
	switch rest := len(c.Args) - i - 1; {
	case c.ArgIs(i, "STOREDIST") && q.destination != 0:
		q.storeDistance = true
		return 1, nil
	case q.byPolygon: // it has its own center
	case c.ArgIs(i, "BYPOLYGON") && rest >= 1 && !q.fromMember && !q.fromPoint && !q.byRadius && !q.byBox:
		return q.parsePolygon(c, i+1)
	case c.ArgIs(i, "FROMMEMBER") && rest >= 1 && !q.fromPoint:
		return 2, q.parseMemberCenter(c.Arg(i + 1))
	case c.ArgIs(i, "FROMLONLAT") && rest >= 2 && !q.fromMember:
		return 3, q.parsePointCenter(c, i+1)
	case c.ArgIs(i, "BYRADIUS") && rest >= 2 && !q.byBox:
		return 3, q.parseRadius(c, i+1)
	case c.ArgIs(i, "BYBOX") && rest >= 3 && !q.byRadius:
		return 4, q.parseBox(c, i+1)
	}
	return 0, engine.ErrSyntax
}

// extras returns how many things follow each member's name in the reply.
func (q *query) extras() (n int) {
	for _, wanted := range [...]bool{q.withDistance, q.withHash, q.withPoint} {
		if wanted {
			n++
		}
	}
	return n
}

// check looks at the options together. storing names the form of the command that stores.
func (q *query) check(c *engine.Call, storing string) error {
	switch {
	case q.destination != 0 && q.extras() > 0:
		return engine.Errorf("ERR %s is not compatible with WITHDIST, WITHHASH and WITHCOORD options", storing)
	case !q.fromMember && !q.fromPoint && !q.byPolygon:
		return engine.Errorf("ERR exactly one of FROMMEMBER or FROMLONLAT can be specified for %s", c.Arg(0))
	case !q.byRadius && !q.byBox && !q.byPolygon:
		return engine.Errorf("ERR exactly one of BYRADIUS and BYBOX can be specified for %s", c.Arg(0))
	case q.first && q.count == 0:
		return engine.Error("ERR the ANY argument requires COUNT argument")
	}
	return nil
}
