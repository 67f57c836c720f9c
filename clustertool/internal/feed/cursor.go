package feed

import (
	"bytes"
	"compress/zlib"
	"encoding/base64"
	"encoding/json"
	"errors"
	"io"
	"strings"

	"github.com/slotd/slotd/internal/archive"
)

// A cursor is the shards' positions, as JSON, compressed and in base64.
const (
	cursorPrefix   = "1."
	maxCursorBytes = 64 << 20 // once it is unpacked
)

var errBadCursor = errors.New("the cursor is damaged, or is none that changes has printed")

func formatCursor(positions []archive.Position) string {
	var packed bytes.Buffer
	w, _ := zlib.NewWriterLevel(&packed, zlib.BestSpeed) // none of these can fail
	_ = json.NewEncoder(w).Encode(positions)
	_ = w.Close()
	return cursorPrefix + base64.RawURLEncoding.EncodeToString(packed.Bytes())
}

func parseCursor(cursor string) (positions []archive.Position, _ error) {
	if cursor == "" {
		return nil, nil
	}
	text, ours := strings.CutPrefix(cursor, cursorPrefix)
	r, err := zlib.NewReader(base64.NewDecoder(base64.RawURLEncoding, strings.NewReader(text)))
	if !ours || err != nil {
		return nil, errBadCursor
	}
	unpacked, err := io.ReadAll(io.LimitReader(r, maxCursorBytes))
	if err != nil || json.Unmarshal(unpacked, &positions) != nil || len(positions) == 0 {
		return nil, errBadCursor
	}
	return positions, nil
}
