package geocmd

import (
	"bytes"
	"math"
	"strconv"

	"github.com/slotd/slotd/internal/number"
	"github.com/slotd/slotd/internal/resp"
	"github.com/slotd/slotd/node/internal/data/types/geo"
	"github.com/slotd/slotd/node/internal/engine"
)

// parsePoint reads the longitude at i and the latitude after it.
func parsePoint(c *engine.Call, i int) (p geo.Point, err error) {
	if p.Longitude, err = c.Float(i); err != nil {
		return p, err
	}
	if p.Latitude, err = c.Float(i + 1); err == nil && !p.Valid() {
		err = engine.Errorf("ERR invalid longitude,latitude pair %s,%s", sixDecimals(p.Longitude), sixDecimals(p.Latitude))
	}
	return p, err
}

func sixDecimals(f float64) []byte {
	if math.IsInf(f, 0) {
		return number.AppendFloat(nil, f)
	}
	return strconv.AppendFloat(nil, f, 'f', 6, 64)
}

// parseUnit returns the meters in a unit.
func parseUnit(arg []byte) (float64, error) {
	switch {
	case engine.Is(arg, "M"):
		return 1, nil
	case engine.Is(arg, "KM"):
		return 1000, nil
	case engine.Is(arg, "FT"):
		return 0.3048, nil
	case engine.Is(arg, "MI"):
		return 1609.34, nil
	}
	return 0, engine.Error("ERR unsupported unit provided. please use M, KM, FT, MI")
}

func replyDistance(w *resp.Writer, distance float64) {
	var text [32]byte
	w.Bulk(number.AppendFixed(text[:0], distance, 4))
}

// replyPoint gives each coordinate 17 decimals, less the zeros at the end.
func replyPoint(w *resp.Writer, p geo.Point) {
	w.Array(2)
	for _, degrees := range [...]float64{p.Longitude, p.Latitude} {
		var room [32]byte
		text := number.AppendFixed(room[:0], degrees, 17)
		w.DoubleText(bytes.TrimSuffix(bytes.TrimRight(text, "0"), []byte(".")))
	}
}
