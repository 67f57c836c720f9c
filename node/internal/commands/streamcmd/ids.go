package streamcmd

import (
	"math"

	"github.com/slotd/slotd/node/internal/data/types/stream"
	"github.com/slotd/slotd/node/internal/engine"
)

const errInvalidID = engine.Error("ERR Invalid stream ID specified as stream command argument")

// parseID reads the ID of one entry. A missing sequence is zero.
func parseID(arg []byte) (stream.ID, error) {
	id, ok := stream.ParseID(arg, 0)
	if !ok {
		return id, errInvalidID
	}
	return id, nil
}

// parseIDs appends the ID in each argument, so that a command can check them all
// before it acts on any.
func parseIDs(ids []stream.ID, args [][]byte) ([]stream.ID, error) {
	for _, arg := range args {
		id, err := parseID(arg)
		if err != nil {
			return ids, err
		}
		ids = append(ids, id)
	}
	return ids, nil
}

// parsePosition also takes "-" and "+" for the least and the greatest ID.
func parsePosition(arg []byte, missingSeq uint64) (stream.ID, error) {
	switch string(arg) {
	case "-":
		return stream.ID{}, nil
	case "+":
		return stream.MaxID(), nil
	}
	id, ok := stream.ParseID(arg, missingSeq)
	if !ok {
		return id, errInvalidID
	}
	return id, nil
}

// parseStart reads the lower end of a range, which "(" makes exclusive.
func parseStart(arg []byte) (stream.ID, error) {
	return parseBound(arg, 0, stream.ID.Next, "ERR invalid start ID for the interval")
}

// parseEnd reads the upper end. A time alone takes in all of its sequences.
func parseEnd(arg []byte) (stream.ID, error) {
	return parseBound(arg, math.MaxUint64, stream.ID.Prev, "ERR invalid end ID for the interval")
}

func parseBound(arg []byte, missingSeq uint64, inward func(stream.ID) (stream.ID, bool), errEmpty engine.Error) (stream.ID, error) {
	if len(arg) == 0 || arg[0] != '(' {
		return parsePosition(arg, missingSeq)
	}
	id, ok := stream.ParseID(arg[1:], missingSeq)
	if !ok {
		return id, errInvalidID
	}
	if id, ok = inward(id); !ok {
		return id, errEmpty
	}
	return id, nil
}

func parseRange(startArg, endArg []byte) (start, end stream.ID, err error) {
	if start, err = parseStart(startArg); err == nil {
		end, err = parseEnd(endArg)
	}
	return start, end, err
}

// idArg formats an ID as an argument that lasts for the call.
func idArg(c *engine.Call, id stream.ID) []byte { return id.Append(c.Scratch(stream.MaxIDLen)) }
